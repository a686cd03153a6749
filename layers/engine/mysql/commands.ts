import { statusOf } from '../errors/error.ts';
import type { Description, PreparedStatement } from '../sql/session.ts';
import { quotedName } from '../sql/system/spelling.ts';
import { types } from '../values/data-type.ts';
import { timeZone } from '../values/time-zone.ts';
import type { Client } from './client.ts';
import { ProtocolError } from './errors.ts';
import type { PayloadReader } from './payload-reader.ts';
import { binaryRows, textRows } from './rows.ts';

export const CommandCode = {
  quit: 0x01,
  initDatabase: 0x02,
  query: 0x03,
  fieldList: 0x04,
  statistics: 0x09,
  kill: 0x0c,
  ping: 0x0e,
  changeUser: 0x11,
  prepare: 0x16,
  execute: 0x17,
  sendLongData: 0x18,
  closeStatement: 0x19,
  resetStatement: 0x1a,
  setOption: 0x1b,
  fetch: 0x1c,
  resetConnection: 0x1f,
} as const;

type Command = (client: Client, reader: PayloadReader) => void | Promise<void>;

const MAX_COLUMNS = 0xffff;

function emptyQuery(): Error {
  return new ProtocolError('emptyQuery', 'The query is empty');
}

function acknowledged(command: Command): Command {
  return async (client, reader) => {
    await command(client, reader);
    client.replies.ok(client.ending());
  };
}

const query: Command = async (client, reader) => {
  const text = reader.rest();
  const statements = client.parse(text, client.takesSeveralStatements);
  if (statements.length === 0) {
    if (text.toString().trim() === '') throw emptyQuery();
    // Only comments, as dump files are full of.
    client.replies.ok(client.ending());
  }
  for (const [index, statement] of statements.entries()) {
    await client.run(statement, [], textRows, index < statements.length - 1);
    if (client.replies.isFull) await client.replies.flush();
  }
};

/** Each execution sends its own columns, so a statement that needs its parameters' values can wait for them. */
async function describe(client: Client, prepared: PreparedStatement): Promise<Description> {
  try {
    return await prepared.describe(client.session, [], client.options);
  } catch (error) {
    if (prepared.parameterCount === 0 || statusOf(error) !== 'PlanQuery') throw error;
    return { parameters: Array.from({ length: prepared.parameterCount }, () => types.string) };
  }
}

const prepare: Command = async (client, reader) => {
  const { replies } = client;
  const text = reader.rest();
  const prepared = client.parse(text, false)[0];
  if (!prepared) throw emptyQuery();
  const { parameters, columns = [] } = await describe(client, prepared);
  if (columns.length > MAX_COLUMNS)
    throw new ProtocolError('tooManyColumns', `A prepared statement gives at most ${MAX_COLUMNS} columns`);
  const id = client.statements.add(prepared, parameters, text.length);
  replies.packet(() =>
    replies.byte(0).integer(id, 4).integer(columns.length, 2).integer(parameters.length, 2).integer(0, 3),
  );
  // As in MySQL 5.7, parameters claim no type, and so drivers send each value as it is.
  for (const listed of [parameters.map(() => ({ name: '?', type: types.string })), columns]) {
    if (listed.length > 0) replies.columns(listed, client.ending());
  }
};

const execute: Command = (client, reader) => {
  const { prepared, parameters } = client.statements.bind(reader, timeZone(client.session.timezone));
  return client.run(prepared, parameters, binaryRows);
};

/** The command-line clients complete names with it. */
const fieldList: Command = async (client, reader) => {
  const table = reader.terminatedText();
  const { columns = [] } = await describe(client, client.sql.prepare(`SELECT * FROM ${quotedName(table)}`)[0]!);
  client.replies.columns(columns, client.ending(), table);
};

const setOption: Command = (client, reader) => {
  client.takesSeveralStatements = reader.integer(2) === 0;
  client.replies.eof(client.ending());
};

/** All but those that end the session. */
export const commands = new Map<number, Command>([
  [CommandCode.initDatabase, acknowledged((client, reader) => client.use(reader.rest().toString()))],
  [CommandCode.query, query],
  [CommandCode.fieldList, fieldList],
  [
    CommandCode.statistics,
    ({ replies, session }) =>
      replies.packet(() =>
        replies.text(`Uptime: ${session.mysql.uptime()}  Threads: ${session.mysql.connections.size}`),
      ),
  ],
  [CommandCode.kill, (client, reader) => client.run(client.sql.prepare(`KILL ${reader.integer(4)}`)[0]!, [], textRows)],
  [CommandCode.ping, (client) => client.replies.ok(client.ending())],
  [CommandCode.prepare, prepare],
  [CommandCode.execute, execute],
  [
    CommandCode.sendLongData,
    ({ statements }, reader) => statements.addLongData(reader.integer(4), reader.integer(2), reader.rest()),
  ],
  [CommandCode.closeStatement, ({ statements }, reader) => statements.close(reader.integer(4))],
  [CommandCode.resetStatement, acknowledged(({ statements }, reader) => statements.reset(reader.integer(4)))],
  [CommandCode.setOption, setOption],
  [CommandCode.fetch, () => Promise.reject(new ProtocolError('noOpenCursor', 'The statement has no open cursor'))],
  [CommandCode.resetConnection, acknowledged((client) => client.reset())],
]);
