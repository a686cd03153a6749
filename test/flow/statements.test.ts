import { expect, test } from 'vitest';
import { perMinute, source, useDatabase } from './database.ts';

const { sql } = await useDatabase();
const explain = async (name) => Object.fromEntries(await sql(`EXPLAIN FLOW ${name}`));

test('EXPLAIN FLOW says how a flow runs, and why', async () => {
  await sql(`${source()}; CREATE FLOW f SINK TO sink AS ${perMinute}`);
  await sql("CREATE FLOW m SINK TO medians AS SELECT date_trunc('hour', ts) AS w, median(v) FROM t GROUP BY w");
  expect(await explain('f')).toMatchObject({ mode: 'incremental', window: '1m', sources: 'public.t' });
  expect(await explain('m')).toMatchObject({
    mode: 'recompute',
    why: expect.stringContaining('median() cannot be merged'),
    window: '1h',
  });
});

test.each([
  ["date_bin('2 months', ts)", 'UTC'],
  ["date_trunc('year', ts)", '+05:30'],
  ["date_trunc('hour', ts)", 'Europe/Berlin'],
  ["date_trunc('week', ts)", 'Europe/Berlin'],
  ["date_trunc('month', ts)", 'Europe/Berlin'],
  ["date_bin('1h', ts + INTERVAL '5 minutes')", 'UTC'],
  ['CAST(ts AS DATE)', 'Europe/Berlin'],
])('%s in %s is recognized as a window', async (window, zone) => {
  await sql(`${source()}; CREATE FLOW f SINK TO sink AS SELECT ${window} AS w, count(*) FROM t GROUP BY w`, zone);
  expect((await explain('f')).window).toMatch(/^\d/);
});

test('the aggregates that can be merged are folded', async () => {
  const aggregates = [
    ...['count', 'sum', 'avg', 'min', 'max', 'bit_or', 'first_value', 'last_value'].map((name) => `${name}(v)`),
    ...['var', 'var_samp', 'var_pop', 'stddev', 'stddev_samp', 'stddev_pop'].map((name) => `${name}(v)`),
    ...['count(DISTINCT host)', 'hll_count(hll(host))', 'uddsketch_calc(0.9, uddsketch_state(64, 0.01, v))'],
  ];
  await sql(
    `${source()}; CREATE FLOW f SINK TO sink AS SELECT ${aggregates.map((call, index) => `${call} AS a${index}`)} FROM t`,
  );
  expect(await explain('f')).toMatchObject({ mode: 'incremental' });
});

test('SHOW CREATE FLOW gives a statement that makes the same flow', async () => {
  await sql(`${source()}; CREATE FLOW "My Flow" SINK TO "My Sink" EXPIRE AFTER '1 day' EVAL INTERVAL '90s' COMMENT 'it''s'
    WITH (backfill = false) AS ${perMinute}`);
  const [[, text]] = await sql('SHOW CREATE FLOW "My Flow"');
  expect(text).toContain(`SINK TO public."My Sink"\nEXPIRE AFTER '86400 s'\nEVAL INTERVAL '90 s'`);
  expect(await sql(`DROP FLOW "My Flow"; ${text}; SHOW CREATE FLOW "My Flow"`)).toEqual([['My Flow', text]]);
});

test('a flow reads and writes across databases', async () => {
  await sql(
    `CREATE DATABASE other; ${source()}; CREATE FLOW f SINK TO other.sink AS ${perMinute}; INSERT INTO t VALUES ('a', 1, 2)`,
  );
  expect(await sql("ADMIN FLUSH_FLOW('f'); SELECT total FROM other.sink")).toEqual([[2n]]);
  await sql('DROP DATABASE other');
});

test.each([
  ['CREATE TABLE sink (w TIMESTAMP TIME INDEX)', perMinute, `no column for the query's "total"`],
  ['CREATE TABLE sink (w TIMESTAMP TIME INDEX, total BOOLEAN)', perMinute, 'column "total" is Boolean'],
  [
    'CREATE TABLE sink (w TIMESTAMP TIME INDEX, total INT, zone STRING PRIMARY KEY)',
    perMinute,
    'no column for its "zone"',
  ],
  ["CREATE TABLE sink (w TIMESTAMP TIME INDEX, total INT) WITH (append_mode = 'true')", perMinute, 'append_mode'],
  [
    'CREATE TABLE sink LIKE t; CREATE FLOW back SINK TO t AS SELECT * FROM sink',
    'SELECT * FROM t',
    'reach its source "t", through "back"',
  ],
  ["ALTER TABLE t SET ttl = 'instant'", 'SELECT median(v) FROM t', 'sees each row once'],
  ["ALTER TABLE t SET ttl = '1d'", 'SELECT median(v) FROM t', 'needs an EVAL INTERVAL'],
  ['SELECT 1', 'SELECT v FROM missing', 'no table "missing"'],
])('after %s, a flow of %s is refused, and nothing is made', async (setUp, query, message) => {
  const tables = await sql(`${source()}; ${setUp}; SHOW TABLES`);
  await expect(sql(`CREATE FLOW f SINK TO sink AS ${query}`)).rejects.toThrow(message);
  expect([await sql("SHOW FLOWS LIKE 'f'"), await sql('SHOW TABLES')]).toEqual([[], tables]);
});
