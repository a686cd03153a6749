import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { findColumn } from '../../layers/engine/catalog/table.ts';
import { types } from '../../layers/engine/values/data-type.ts';
import { vectorOf } from '../../layers/engine/values/vector.ts';
import { type LogServer, startLogServer } from '../support/logs.ts';

let server: LogServer;
beforeAll(async () => {
  server = await startLogServer();
});
afterAll(() => server.close());

const ODD = 2n ** 53n + 1n;
const HUGE = 2n ** 64n - 1n;

const send = (table: string, ...values: unknown[]) =>
  server.ingest(table, values.map((value) => `{"v":${value}}`).join('\n'));
const stored = async (table: string) => (await server.sql(`SELECT v FROM ${table} ORDER BY v`)).flat();
const typeOf = async (table: string) => (await server.schema(table))[0];

test.each([
  ['a', [[1, 1.5]], 'Float64', [1, 1.5]],
  ['b', [[1.5, 1]], 'Float64', [1, 1.5]],
  ['c', [[1], [1.5]], 'Float64', [1, 1.5]],
  ['d', [[1.5], [1]], 'Float64', [1, 1.5]],
  ['e', [[-(2n ** 53n)], [0.5]], 'Float64', [-(2 ** 53), 0.5]],
  ['f', [[ODD, '2.0']], 'Int64', [2n, ODD]],
  ['g', [[1], ['2.0']], 'Int64', [1n, 2n]],
  ['h', [[1, HUGE]], 'UInt64', [1n, HUGE]],
  ['i', [[1], [ODD], [HUGE]], 'UInt64', [1n, ODD, HUGE]],
])('numbers of several kinds are all kept (%s)', async (table, requests, type, values) => {
  for (const request of requests) expect((await send(table, ...request)).error).toBeUndefined();
  expect([await typeOf(table), await stored(table)]).toEqual([`v ${type}`, values]);
  await server.sql(`ADMIN COMPACT_TABLE('${table}')`);
  expect(await stored(table)).toEqual(values);
});

test.each([
  ['j', [ODD], 1.5],
  ['k', [1n, ODD], 1.5],
  ['l', [1.5], ODD],
  ['m', [-1n], HUGE],
])('a number that would cost another its exactness is refused (%s)', async (table, earlier, value) => {
  for (const each of earlier) await send(table, each);
  expect((await send(table, value)).error).toMatch(
    /Line 1: the field "v".*has the type \w+64, which cannot hold the \w+64 value/,
  );
  expect(await stored(table)).toEqual(earlier);
});

test.each([
  ['sql', `INSERT INTO sql (v, greptime_timestamp) VALUES (${ODD}, 1)`],
  ['fallback', `ALTER TABLE fallback MODIFY COLUMN v SET DEFAULT ${ODD}`],
])('what SQL does to the column counts too (%s)', async (table, statement) => {
  await send(table, 1);
  await server.sql(statement);
  expect((await send(table, 1.5)).status).toBe(400);
  expect(await typeOf(table)).toBe('v Int64');
});

test('the line protocol widens nothing, and its integers count', async () => {
  const write = (body: string) => fetch(`${server.url}/v1/influxdb/write`, { method: 'POST', body });
  await send('lines', 1);
  expect((await write('lines v=1.5')).status).toBe(400);
  expect((await write(`lines v=${ODD}i`)).status).toBe(204);
  expect((await send('lines', 1.5)).status).toBe(400);
});

test('several columns widen at once, and another later', async () => {
  for (const body of ['{"a":1,"b":2,"c":3}', '{"a":0.5,"b":0.25,"c":4}', '{"c":0.75}'])
    await server.ingest('wide', body);
  expect(await server.sql('SELECT sum(a), sum(b), sum(c) FROM wide')).toEqual([[1.5, 2.25, 7.75]]);
});

test('a request that is refused widens nothing', async () => {
  await send('spoilt', 1);
  await send('spoilt', 1.5, '"x"');
  expect(await typeOf('spoilt')).toBe('v Int64');
});

test('a writer that read the catalog before a widening can store only what stays exact', async () => {
  await send('raced', 1);
  const state = await server.engine.catalog.current();
  const table = state.all('table').find(({ name }) => name === 'raced')!;
  const write = (value: bigint) => {
    const columns = new Map([
      [findColumn(table, 'v')!.id, vectorOf(types.int64, [value])],
      [table.timeIndex, vectorOf(types.timestamp('nanosecond'), [0n])],
    ]);
    return server.engine.writer.write(state, [{ kind: 'put', table, batch: { rowCount: 1, columns } }]);
  };
  await send('raced', 1.5);
  await write(2n);
  await expect(write(ODD)).rejects.toThrow('has just changed from Int64 to Float64');
  expect(await stored('raced')).toEqual([1, 1.5, 2]);
});

test('whatever requests race, the acknowledged numbers are those that are read', async () => {
  let tables = 0;
  const number = fc.constantFrom<number | bigint>(1, -1, 0.5, ODD, HUGE);
  await fc.assert(
    fc.asyncProperty(fc.array(number, { minLength: 2, maxLength: 5 }), async (values) => {
      const table = `race${tables++}`;
      await send(table, 0);
      const replies = await Promise.all(values.map((value) => send(table, value)));
      const acknowledged = [0, ...values.filter((_, index) => replies[index]!.status === 200)];
      expect(replies.filter(({ status }) => status !== 200 && status !== 400)).toEqual([]);
      expect((await stored(table)).map(String).sort()).toEqual(acknowledged.map(String).sort());
    }),
    { seed: 3, numRuns: 25 },
  );
});

test('a line that is skipped does not decide the type of a new column', async () => {
  await server.ingest('retyped', '{"a":1}');
  const lines = '{"a":"x","b":"s"}\n{"a":2,"b":1}\n{"a":3,"b":2}';
  expect((await server.ingest('retyped', lines, { query: { skip_error: 'true' } })).json.skipped).toBe(1);
  expect(await server.sql('SELECT a, b FROM retyped WHERE a > 1 ORDER BY a')).toEqual([
    [2n, 1n],
    [3n, 2n],
  ]);
});

test('with a fixed schema, only the lines that need a new column are skipped', async () => {
  await server.ingest('closed', '{"a":1}');
  const headers = { 'content-type': 'application/json', 'x-greptime-hints': 'auto_create_table=false, wait=visible' };
  const reply = await server.ingest('closed', '{"a":2}\n{"a":3,"b":1}', { query: { skip_error: 'true' }, headers });
  expect(reply.json.errors).toEqual(['Line 2: table "closed" has no column "b", and auto_create_table is false']);
  expect(await server.sql('SELECT a FROM closed ORDER BY a')).toEqual([[1n], [2n]]);
});

test('a negative zero keeps its sign within a JSON column', async () => {
  await server.ingest('zero', '{"list":[-0.0,0.0]}');
  expect(await server.sql('SELECT list FROM zero')).toEqual([['[-0.0,0.0]']]);
});
