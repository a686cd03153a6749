import type pg from 'pg';
import Cursor from 'pg-cursor';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type Fixture, rowsOf, startPostgres } from '../../postgres/fixture.ts';
import { PASSWORDS, testUsers } from '../../support/users.ts';
import { everyType, everyValue } from './every-type.ts';

let server: Fixture;
let client: pg.Client;
const asText = { getTypeParser: () => String };

beforeAll(async () => {
  server = await startPostgres();
  const { port } = (await server.serve({ users: testUsers })).address;
  client = await server.connect({ port, user: 'admin', password: PASSWORDS.admin });
  await client.query('CREATE TABLE readings (k STRING PRIMARY KEY, val INT, ts TIMESTAMP(9) TIME INDEX)');
});
afterAll(() => server.close());

test('a value of every type, and a null of each, comes back as it was bound', async () => {
  expect((await client.query(everyType('kinds'))).command).toBe('CREATE');
  const row = everyValue(new Date(2024, 1, 29));
  const nulls = { ...Object.fromEntries(Object.keys(row).map((name) => [name, null])), ts: new Date(-1) };
  const insert = `INSERT INTO kinds VALUES (${Object.keys(row).map((_, index) => `$${index + 1}`)})`;
  for (const each of [row, nulls]) expect((await client.query(insert, Object.values(each))).rowCount).toBe(1);
  const { rows, fields } = await client.query('SELECT * FROM kinds ORDER BY ts DESC');
  expect(rows).toEqual([row, nulls]);
  expect(fields.map((field) => field.dataTypeID)).toEqual([
    25, 16, 21, 21, 23, 20, 21, 23, 20, 1700, 700, 701, 1700, 17, 114, 1082, 1184,
  ]);
  for (const [name, value] of Object.entries(row).filter(([name]) => name !== 'j')) {
    expect([name, await rowsOf(client, `SELECT count(*) FROM kinds WHERE ${name} = $1`, [value])]).toEqual([
      name,
      [['1']],
    ]);
  }
});

test('a bound time is the same instant as the same literal, to the nanosecond', async () => {
  const zoned = await server.connect({ types: asText });
  await zoned.query("SET TIME ZONE 'America/St_Johns'");
  const time = '2024-07-01 12:00:00.123456789';
  await zoned.query(`INSERT INTO readings VALUES ('bound', 1, $1), ('written', 2, '${time}')`, [time]);
  expect(await rowsOf(zoned, 'SELECT ts, ts::bigint FROM readings WHERE ts = $1', [time])).toEqual(
    Array(2).fill([`${time}-02:30`, '1719844200123456789']),
  );
});

test.each<[string, unknown[], unknown[]]>([
  ['SELECT $1, $2::int + 1, $3 || $1', ['a', 1, 'b'], ['a', '2', 'ba']],
  [
    'SELECT count(*) FROM readings WHERE k = ANY($1) AND val <> ALL($2) AND val > $3',
    [['bound', 'x,"y'], [5, 6], 0.5],
    ['1'],
  ],
  [
    'SELECT date_trunc($1, ts), date_bin($2, ts) FROM readings LIMIT $3',
    ['day', '1 hour', 1],
    [new Date('2024-07-01Z'), new Date('2024-07-01T14:00Z')],
  ],
  ['SELECT count(*) FROM readings WHERE ts > now() - $1::interval AND k LIKE $2', ['100 years', 'w%'], ['1']],
  [
    'SELECT count(*) FROM readings WHERE ts BETWEEN $1 AND $2 AND ($3 IS NULL OR k = $3)',
    [new Date(0), new Date('2030-01-01Z'), null],
    ['2'],
  ],
  ['SELECT val * $1 FROM readings ORDER BY 1 LIMIT 1', [1.5], [1.5]],
  [
    "SELECT [1.5, NULL], ['a b', ''], named_struct('a', [[1]], 'b', 'x')",
    [],
    [[1.5, null], ['a b', ''], { a: [[1]], b: 'x' }],
  ],
])('%s takes %j', async (text, values, row) => {
  expect(await rowsOf(client, text, values)).toEqual([row]);
});

test('statements other than SELECT give their rows in the extended protocol', async () => {
  const extended = async (text: string) =>
    (await client.query({ text, name: text.slice(0, 20), rowMode: 'array' })).rows;
  expect(await extended("SHOW TABLES LIKE 'read%'")).toEqual([['readings']]);
  expect(await extended("ADMIN flush_table('readings')")).toEqual([['0']]);
  expect(await extended("TQL EVAL (1719844201, 1719844201, '1s') sum(readings)")).toEqual([
    [new Date(1719844201000), 3],
  ]);
});

test.each([
  ['SELEC 1', '42601'],
  ['SELECT * FROM nothing', '42P01'],
  ['SELECT nothing FROM readings', '42703'],
  ['SELECT nothing()', '42883'],
  ['SELECT k FROM readings a, readings b', '42702'],
  ['SELECT true = now()', '42804'],
  ['SELECT $1', '42P02'],
  ['CREATE TABLE readings (ts TIMESTAMP TIME INDEX)', '42P07'],
  ['CREATE DATABASE public', '42P04'],
  ["INSERT INTO readings VALUES ('a', 'many', 1)", '22P02'],
  ["INSERT INTO readings VALUES ('a', 3000000000, 1)", '22003'],
  ['UPDATE readings SET val = 1', '0A000'],
])('%s fails with the SQLSTATE %s', async (text, code) => {
  await expect(client.query(text)).rejects.toMatchObject({ code, severity: 'ERROR' });
});

test('ROLLBACK warns that a write was not undone', async () => {
  const notices: unknown[] = [];
  client.on('notice', ({ severity, message }) => notices.push(`${severity} ${message}`));
  await client.query("BEGIN; INSERT INTO readings VALUES ('kept', 1, 1); ROLLBACK");
  expect(notices).toEqual([expect.stringMatching(/^WARNING The write was not undone/)]);
  expect((await client.query('DELETE FROM readings WHERE k = $1', ['kept'])).rowCount).toBe(1);
});

test('a cursor reads the start of a result that has no end', async () => {
  const cursor = client.query(new Cursor('SELECT value FROM generate_series($1, 1000000000000000)', [1]));
  expect([await cursor.read(2), await cursor.read(1)]).toEqual([[{ value: '1' }, { value: '2' }], [{ value: '3' }]]);
  await cursor.close();
  expect(await rowsOf(client, 'SELECT 1')).toEqual([['1']]);
});
