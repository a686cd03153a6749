import { afterAll, beforeAll, expect, test } from 'vitest';
import type { TypedValue } from '../../../layers/engine/sql/binder/literal.ts';
import { textParameter } from '../../../layers/engine/sql/parameters.ts';
import type { Session } from '../../../layers/engine/sql/session.ts';
import { typeName, types } from '../../../layers/engine/values/data-type.ts';
import { timeZone } from '../../../layers/engine/values/time-zone.ts';
import { valuesOf } from '../../../layers/engine/values/vector.ts';
import { startEngine } from '../../support/engine.ts';

let db: Awaited<ReturnType<typeof startEngine>>;
const newSession = (timezone = 'UTC'): Session => ({ database: 'public', timezone });

beforeAll(async () => {
  db = await startEngine();
  await db.sql('CREATE TABLE t (host STRING PRIMARY KEY, n INT, ts TIMESTAMP(3) TIME INDEX)');
});
afterAll(() => db.close());

async function described(text: string) {
  const { parameters, columns } = await db.engine.sql.prepare(text)[0]!.describe(newSession());
  return [parameters.map(typeName), columns?.map(({ type }) => typeName(type))];
}

/** The first column. Text is given as a wire protocol would give it. */
async function run(
  text: string,
  given: (string | TypedValue)[],
  session = newSession(),
  warn?: (text: string) => void,
) {
  const values: unknown[] = [];
  for (const prepared of db.engine.sql.prepare(text)) {
    const description = await prepared.describe(session);
    const parameters = given.map((value, index) =>
      typeof value === 'string'
        ? textParameter(value, description.parameters[index]!, timeZone(session.timezone))
        : value,
    );
    for await (const output of prepared.run(session, { parameters, warn })) {
      if (output.kind === 'rows') for await (const { vectors } of output.batches) values.push(...valuesOf(vectors[0]!));
    }
  }
  return values;
}

test.each([
  ['INSERT INTO t VALUES ($1, $2 + 1, $3)', ['String', 'Int64', 'TimestampMillisecond'], undefined],
  ['INSERT INTO t (ts, n) SELECT ?, ? FROM t WHERE host = ?', ['TimestampMillisecond', 'Int32', 'String'], undefined],
  ['DELETE FROM t WHERE ts < $1', ['TimestampMillisecond'], undefined],
  ['SELECT n, $2 FROM t WHERE n > $1 LIMIT $3', ['Int32', 'String', 'Int64'], ['Int32', 'String']],
  [
    "SELECT date_part($1, ts), matches(host, $2) FROM t WHERE ts > now() - $3 * INTERVAL '1s'",
    ['String', 'String', 'Float64'],
    ['Int32', 'Boolean'],
  ],
  [
    'SELECT approx_percentile_cont(n, $1), uddsketch_state($2, $3, n) FROM t WHERE n = ANY($4)',
    ['Float64', 'Int64', 'Float64', 'List<Int32>'],
    [expect.any(String), 'Binary'],
  ],
  ['SHOW TABLES', [], ['String']],
  ['DROP TABLE t', [], undefined],
  ["SET time_zone = '+08:00'", [], undefined],
])('%s is described without being run', async (text, parameters, columns) => {
  expect(await described(text)).toEqual([parameters, columns]);
});

test('a bound time means the same instant as the same literal', async () => {
  const session = newSession('+08:00');
  await run(
    "INSERT INTO t VALUES ('bound', 1, $1), ('written', 1, '2024-01-01 08:00:00')",
    ['2024-01-01 08:00:00'],
    session,
  );
  expect(await run('SELECT ts FROM t WHERE ts = $1', ['2024-01-01 08:00:00'], session)).toEqual([
    1704067200000n,
    1704067200000n,
  ]);
  expect(await run('SELECT ts FROM t WHERE ts >= $1', ['2024-01-01 08:00:00.0001'], session)).toEqual([]);
});

test('a parameter that its column cannot hold is refused as the literal is', async () => {
  const insert = "INSERT INTO t VALUES ('a', $1, 0)";
  await expect(run(insert, [{ type: types.float64, value: 1.5 }])).rejects.toThrow('Column "n": Cannot store 1.5');
  await expect(run(insert, ['many'])).rejects.toThrow(`Column "n": Cannot convert 'many'`);
});

test.each(['CREATE VIEW v AS SELECT $1', 'CREATE FLOW f SINK TO s AS SELECT max(n) + ? FROM t'])(
  '%s is refused, since the value would not be stored',
  (text) => expect(() => db.engine.sql.prepare(text)).toThrow('in place of parameters'),
);

test('ROLLBACK says that a write was not undone, as an error where nobody hears warnings', async () => {
  const warnings: string[] = [];
  const hear = (text: string) => warnings.push(text);
  await run(
    "BEGIN; SELECT 1; ROLLBACK; BEGIN; INSERT INTO t VALUES ('x', 1, 1); SAVEPOINT a; ROLLBACK TO a; COMMIT",
    [],
    newSession(),
    hear,
  );
  expect(warnings).toEqual([]);
  await run("SET autocommit = 0; INSERT INTO t VALUES ('x', 1, 1); ROLLBACK", [], newSession(), hear);
  expect(warnings).toEqual([expect.stringContaining('The write was not undone')]);
  await expect(run("BEGIN; INSERT INTO t VALUES ('x', 1, 1); ROLLBACK", [])).rejects.toThrow('not undone');
});

test('a read-only transaction refuses writes', async () => {
  await expect(run('BEGIN READ ONLY; DELETE FROM t', [])).rejects.toThrow('READ WRITE');
  await expect(run('SET SESSION CHARACTERISTICS AS TRANSACTION READ ONLY; DROP TABLE t', [])).rejects.toThrow(
    'READ WRITE',
  );
});
