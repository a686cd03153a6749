import { afterAll, beforeAll, expect, test } from 'vitest';
import { bindQuery } from '../../layers/engine/sql/binder/bind.ts';
import { openQuery } from '../../layers/engine/sql/query.ts';
import { parseQueryText } from '../../layers/engine/sql/syntax/query.ts';
import { UTC } from '../../layers/engine/values/time-zone.ts';
import { valuesOf } from '../../layers/engine/values/vector.ts';
import { startEngine } from '../support/engine.ts';

const { engine, run, sql, close } = await startEngine();
afterAll(close);

beforeAll(() =>
  sql(`
    CREATE TABLE heat (ts TIMESTAMP TIME INDEX, room STRING PRIMARY KEY, degrees DOUBLE);
    INSERT INTO heat VALUES (0, 'hall', 18), (10000, 'hall', 20), (10000, 'attic', 30);
    CREATE TABLE link (ts TIMESTAMP TIME INDEX, port STRING PRIMARY KEY, rx INT, tx INT);
    INSERT INTO link VALUES (0, 'p', 1, NULL), (10000, 'p', 3, 40)`),
);

const namesOf = async (text) => (await run(text)).columns.map(({ name }) => name);

test('the result has a row for each series and step', async () => {
  expect(await sql(`TQL EVAL (0, 10, '10s') heat`)).toEqual([
    [10_000n, 'attic', 30],
    [0n, 'hall', 18],
    [10_000n, 'hall', 20],
  ]);
});

test.each([
  ['sum by (room, absent) (rate(heat[1m]))', ['room', 'ts', 'sum(prom_rate(ts_range,degrees,ts,Int64(60000)))']],
  ['max(heat) AS "Top"', ['Top', 'ts']],
  ['heat * 2', ['room', 'ts', 'degrees * Float64(2)']],
  ['missing or heat', ['time', 'room', 'value']],
  ['label_replace(vector(1), "time", "x", "", "")', ['time_', 'greptime_value', 'time']],
  ['{__name__=~"heat|link"}', ['value', '__name__', '__field__', 'port', 'room', 'ts']],
  ['link AS bytes', ['bytes_rx', 'bytes_tx', 'port', 'ts']],
])('%s has the columns %j, with or without rows', async (query, expected) => {
  expect(await namesOf(`TQL EVAL (10, 10, 1) ${query}`)).toEqual(expected);
  expect(await namesOf(`TQL EVAL (9999, 9999, 1) ${query}`)).toEqual(expected);
});

test('each field is a column, and one field pairs with each of several', async () => {
  expect(await sql(`TQL EVAL (0, 10, 10) link * link{__field__="rx"}`)).toEqual([
    ['p', 0n, 1, null],
    ['p', 10_000n, 9, 120],
  ]);
});

test.each([
  `('1970-01-01T00:00:10Z', '10', '1m')`,
  `(TIMESTAMP '1970-01-01 00:00:05' + INTERVAL '5 seconds', 10.0, INTERVAL '1 hour'),`,
  `(10, now() - (now() - INTERVAL '10 seconds'), 0.5, '1s')`,
])('times and durations can be given as %s', async (parameters) => {
  expect(await sql(`TQL EVALUATE ${parameters} sum(heat)`)).toEqual([[10_000n, 50]]);
});

test("a time without a zone is in the session's", async () => {
  const statement = `TQL EVAL ('1970-01-01 02:00:00', 0, 1) sum(heat)`;
  expect(await sql(statement, { timezone: '+02:00' })).toEqual([[0n, 18]]);
});

test('PromQL keeps its own quotes and comments, and ends at a semicolon', async () => {
  const text = `TQL EVAL (heat{room!='a\\'; as b', room!="x"}) / 2 # don't stop; here\n + 1`;
  expect(await sql(`SELECT 1; ${text};`)).toEqual([['hall', 0n, 10]]);
});

test('an outermost sort orders all rows', async () => {
  expect((await sql(`TQL EVAL (0, 10, 10) sort_desc(heat)`)).map(([, value]) => value)).toEqual([30, 20, 18]);
});

test('a range vector gives the raw samples at one time', async () => {
  expect(await sql(`TQL EVAL (15, 15, 1) heat{room="hall"}[1m]`)).toHaveLength(2);
});

test('TQL can define a common table expression, a subquery, a view or the rows of an INSERT', async () => {
  const tql = 'TQL EVAL (10, 10, 1) avg(heat) AS mean';
  expect(await sql(`WITH m AS (${tql}) SELECT room FROM heat JOIN m USING (ts) WHERE degrees > mean`)).toEqual([
    ['attic'],
  ]);
  expect(await sql(`SELECT mean FROM (${tql})`)).toEqual([[25]]);
  await sql(
    `CREATE VIEW mean_heat AS ${tql}; CREATE TABLE kept (v DOUBLE, ts TIMESTAMP TIME INDEX); INSERT INTO kept ${tql}`,
  );
  await sql('CREATE DATABASE elsewhere');
  expect(await sql('SELECT * FROM public.mean_heat', { database: 'elsewhere' })).toEqual([[25, 10_000n]]);
  expect(await sql('SELECT * FROM kept')).toEqual([[25, 10_000n]]);
});

test('the binder takes the time from its caller, and says which columns are labels and time', async () => {
  const query = parseQueryText(
    `WITH r (place, at, v) AS (TQL EVAL (now(), now(), 1) max by (room) (heat)) SELECT * FROM r`,
  );
  const environment = { database: 'public', zone: UTC, now: 5000 };
  expect(bindQuery(query, await engine.catalog.current(), environment).roles).toEqual(['tag', 'time', 'field']);
  const opened = await openQuery(query, engine, environment);
  const columns = [];
  for await (const { vectors } of opened.batches) columns.push(...vectors.map(valuesOf));
  await opened.close();
  expect(columns).toEqual([['hall'], [5000n], [18]]);
});

test('EXPLAIN shows the tree, and ANALYZE what each node gave', async () => {
  const explain = async (verb) => new Map(await sql(`TQL ${verb} (0, 10, 10) sum(heat > 19)`));
  expect((await explain('EXPLAIN VERBOSE')).get('promql')).toBe('sum\n  >\n    heat\n    19');
  const analyzed = await explain('ANALYZE');
  expect(analyzed.get('promql')).toContain('>: series=2, samples=2\n    heat: series=2, samples=3');
  expect(analyzed.get('scan')).toContain('files_read=1');
  expect(analyzed.get('execution')).toContain('rows=1');
});

test.each([
  ['TQL RUN heat', 'EVAL, EXPLAIN or ANALYZE'],
  ['TQL EVAL (0, 1) heat', '(start, end, step)'],
  ['TQL EVAL (0, 1, 1)', 'no expression'],
  ['TQL EVAL (2, 1, 1) heat', 'before the start'],
  ['TQL EVAL (0, 1, 0) heat', '"step" takes'],
  ['TQL EVAL (NULL, 1, 1) heat', '"start" takes'],
  [`TQL EVAL (0, 1, INTERVAL '1 month') heat`, 'no fixed length'],
  ['TQL EVAL (0, 1e9, 1) 1', 'samples into memory'],
  ['WITH t AS (TQL EXPLAIN heat) SELECT * FROM t', 'Expected EVAL'],
])('%s is refused with: %s', (text, reason) => expect(sql(text)).rejects.toThrow(reason));
