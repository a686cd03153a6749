import type { User } from '../auth/rights.ts';
import { CATALOG_NAME } from '../catalog/names.ts';
import { DEFAULT_DATABASE } from '../catalog/state.ts';
import { statusOf } from '../errors/error.ts';
import type { Session, SqlRunner } from '../sql/session.ts';
import { withVariable } from '../sql/statements/variables.ts';
import { quotedName, quotedText } from '../sql/system/spelling.ts';
import { ProtocolError } from './errors.ts';

/** The session that a client's start-up parameters ask for. */
export async function openSession(
  sql: SqlRunner,
  parameters: ReadonlyMap<string, string>,
  user: User | undefined,
  processId: number,
): Promise<Session> {
  let session: Session = { database: DEFAULT_DATABASE, timezone: 'UTC', user };
  const run = async (text: string) => {
    for await (const _ of sql.run(text, session));
  };
  const asked = parameters.get('database') || DEFAULT_DATABASE;
  try {
    await run(`USE ${quotedName(asked)}`);
  } catch (error) {
    // A client that was given no database names one of these.
    const isDefault = [parameters.get('user'), 'postgres', CATALOG_NAME].includes(asked);
    if (!isDefault || statusOf(error) !== 'DatabaseNotFound') throw error;
  }
  // Python's drivers fail on more than six digits, and are the ones that say nothing about themselves.
  const isBare = !parameters.has('client_encoding') && !parameters.has('application_name');
  if (isBare) session = withVariable(session, 'timestamp_digits', '6');
  const postgres = { database: session.database, processId };
  for (const [name, value] of [...optionsOf(parameters.get('options') ?? ''), ...parameters]) {
    if (name === 'search_path') await run(`SET search_path = ${quotedText(value)}`);
    else if (!['user', 'database', 'options'].includes(name))
      session = withVariable(session, name, settingOf(name, value));
  }
  return { ...session, postgres };
}

function settingOf(name: string, value: string): string {
  // asyncpg quotes it, and psql in the C locale asks for bytes as they are.
  if (name === 'client_encoding') return value.replaceAll("'", '').replace(/^sql_ascii$/i, 'UTF8');
  // JDBC writes a plain offset as POSIX does, where east is negative.
  if (name === 'timezone') return value.replace(/^(?:GMT|UTC)([+-])/i, (_, sign) => (sign === '+' ? '-' : '+'));
  return value;
}

/** `-c name=value` and `--name=value`, where a backslash keeps a space. */
function optionsOf(text: string): [string, string][] {
  const words = text.match(/(?:\\.|\S)+/g) ?? [];
  return words
    .filter((word) => word !== '-c')
    .map((word) => {
      const [, name, value] = /^(?:--|-c)?([\w.-]+)=(.*)$/.exec(word.replace(/\\(.)/g, '$1')) ?? [];
      if (!name) throw new ProtocolError('42601', `The start-up option "${word}" is not of the form -c name=value`);
      return [name.toLowerCase().replaceAll('-', '_'), value!];
    });
}
