import type { ConnectionCommand } from '../sql/syntax/statement-connection.ts';
import type { NamedType } from '../values/data-type.ts';
import type { Client, Portal } from './client.ts';
import { ProtocolError } from './errors.ts';
import { newPortal, sendRows, start } from './portals.ts';

/** The statements that work on the connection's own cursors and prepared statements. */

export function commandOf({ statement: { prepared } }: Pick<Portal, 'statement'>): ConnectionCommand | undefined {
  return prepared?.statement.kind === 'connectionCommand' ? prepared.statement.command : undefined;
}

export async function commandColumns(
  client: Client,
  command: ConnectionCommand,
): Promise<readonly NamedType[] | undefined> {
  return command.verb === 'fetch' ? start(client, cursorNamed(client, command.cursor).execution) : undefined;
}

/** Gives the command's tag. With `describe`, rows come after their description. */
export async function runCommand(
  client: Client,
  command: ConnectionCommand,
  portal: Portal,
  describe: boolean,
): Promise<string> {
  switch (command.verb) {
    case 'declare': {
      if (!command.hold && !client.session.transaction) {
        throw new ProtocolError('25P01', 'A cursor lasts for a transaction; run BEGIN first, or declare it WITH HOLD');
      }
      const statement = { prepared: client.sql.prepare(command.query)[0], textLength: 0, declared: [] };
      const cursor = newPortal(client, statement, portal.parameters, [Number(command.binary)]);
      await client.addPortal(command.cursor, { ...cursor, lifetime: command.hold ? 'session' : 'transaction' });
      // The cursor sees the data as it is now.
      await start(client, cursor.execution!);
      return 'DECLARE CURSOR';
    }
    case 'fetch': {
      const { cursor, execution } = cursorNamed(client, command.cursor);
      const formats = describe ? cursor.formats : portal.formats;
      if (describe) client.replies.rowDescription((await start(client, execution)) ?? [], formats);
      return `FETCH ${await sendRows(client, { ...cursor, formats }, execution, command.count)}`;
    }
    case 'move': {
      const { execution } = cursorNamed(client, command.cursor);
      return `MOVE ${await client.driving(execution, () => execution.advance(command.count, client.replies))}`;
    }
    case 'close': {
      const closing = command.cursor === undefined ? undefined : client.portal(command.cursor);
      await client.closePortals((open) => (closing ? open === closing : open !== portal));
      return closing ? 'CLOSE CURSOR' : 'CLOSE CURSOR ALL';
    }
    case 'deallocate':
      if (command.statement === undefined) {
        client.closeStatements();
        return 'DEALLOCATE ALL';
      }
      client.statement(command.statement);
      client.closeStatement(command.statement);
      return 'DEALLOCATE';
    case 'discard':
      await client.closePortals();
      client.closeStatements();
      client.resetVariables();
      return 'DISCARD ALL';
    case 'reset':
      client.resetVariables();
      return 'RESET';
  }
}

function cursorNamed(client: Client, name: string) {
  const cursor = client.portal(name);
  const { execution, statement } = cursor;
  if (execution && statement.prepared?.statement.kind === 'query') return { cursor, execution };
  throw new ProtocolError('55000', `The portal "${name}" is not a query, so it has no rows to fetch`);
}
