import type { TypedValue } from '../sql/binder/literal.ts';
import type { NamedType } from '../values/data-type.ts';
import type { Client, NamedStatement, Portal } from './client.ts';
import { Execution } from './execution.ts';
import type { Formats } from './replies.ts';
import { rowEncoder } from './rows.ts';
import { commandTag } from './tags.ts';

/** Nothing runs until the portal is described or executed. */
export function newPortal(
  { session, replies }: Client,
  statement: NamedStatement,
  parameters: readonly TypedValue[],
  formats: Formats,
): Portal {
  const { prepared } = statement;
  const isEngines = prepared && prepared.statement.kind !== 'connectionCommand';
  const execution = isEngines ? new Execution(prepared, parameters, session, replies) : undefined;
  return { statement, execution, parameters, formats, lifetime: 'transaction' };
}

/** Starts the statement, and gives its columns if it has rows. */
export async function start(client: Client, execution: Execution): Promise<readonly NamedType[] | undefined> {
  const output = await client.driving(execution, () => execution.output());
  return output.kind === 'rows' ? output.columns : undefined;
}

/** Sends up to `limit` rows, and gives their number. */
export async function sendRows(client: Client, portal: Portal, execution: Execution, limit: number): Promise<number> {
  const columns = (await start(client, execution)) ?? [];
  return client.driving(execution, () => {
    const promised = portal.promised ?? portal.statement.promised?.columns ?? columns;
    return execution.advance(limit, client.replies, rowEncoder(columns, promised, portal.formats, client.style));
  });
}

/** Runs a statement of the engine's. With `describe`, rows come after their description. */
export async function runPortal(client: Client, portal: Portal, limit: number, describe: boolean): Promise<void> {
  const { replies, session } = client;
  const execution = portal.execution!;
  const wasInTransaction = session.transaction !== undefined;
  const output = await client.driving(execution, async () => {
    const output = await execution.output();
    if (describe && output.kind === 'rows') replies.rowDescription(output.columns, portal.formats);
    return output;
  });
  if (output.kind === 'affected') {
    await execution.close();
    if (wasInTransaction && !session.transaction) await client.endTransaction();
    replies.complete(commandTag(portal.statement.prepared!.statement, output.rows));
    return;
  }
  const count = await sendRows(client, portal, execution, limit);
  if (execution.isDone) replies.complete(`SELECT ${count}`);
  else replies.message('s');
}
