import fc from 'fast-check';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { Allowance, SHARED_BYTES } from '../../../layers/engine/sql/direct/allowance.ts';
import { useEngine } from './fixture.ts';

const { run, lines, problem } = useEngine();

/** Rows `from` to `to` of an endless list. A float is a whole number of quarters, so any order of adding gives one sum. */
const rows = (from: number, to: number, salt = 0) => `
  SELECT CASE WHEN n % 23 > 0 THEN concat('h', n % 23, CASE WHEN n % 23 = 5 THEN 'é😀' END) END,
    CASE WHEN n % 23 % 4 > 0 THEN concat('r', n % 23 % 4) END,
    CASE WHEN n % 7 > 0 THEN concat('note ', n / 3 % 5000) END,
    (n * n + ${salt}) % 1009 - 500, CASE WHEN n % 11 > 0 THEN n * 1000003 % 4000000000000 END, n % 3,
    CASE WHEN n % 23 <> 3 THEN (n * 37 % 9973) / 4.0 END,
    arrow_cast(1735689600000000000 + n * 4000000007, 'Timestamp(Nanosecond, None)')
  FROM generate_series(${from}, ${to}) AS series(n)`;
const COLUMNS = '(host, region, note, small, large, few, ratio, ts)';

const LAYOUTS = {
  flushed: ['', [rows(0, 14_999), rows(15_000, 29_999)]],
  compacted: ['', [rows(0, 39_999), 'compact']],
  overwritten: ['', [rows(0, 19_999), 'compact', rows(18_000, 24_999, 1), rows(3000, 3100, 2), 'delete']],
  interleaved: ['', [`${rows(0, 29_999)} WHERE n % 2 = 0`, 'compact', `${rows(9000, 35_000)} WHERE n % 2 = 1`]],
  repeated: ['', [rows(0, 14_999), rows(14_999, 29_999, 1)]],
  appended: ["WITH (append_mode = 'true')", [rows(0, 11_999), 'compact', rows(8000, 15_000)]],
};

beforeAll(async () => {
  for (const [name, [options, steps]] of Object.entries(LAYOUTS)) {
    await run(`CREATE TABLE ${name} (host STRING, region STRING, note STRING, small INT, large BIGINT, few INT UNSIGNED,
      ratio DOUBLE, ts TIMESTAMP(9) TIME INDEX, PRIMARY KEY (host, region)) ${options}`);
    for (const step of steps) {
      if (step === 'compact') await run(`ADMIN compact_table('${name}')`);
      else if (step === 'delete') await run(`DELETE FROM ${name} WHERE host = 'h7' AND ts < '2025-01-01 01:00:00'`);
      else await run(`INSERT INTO ${name} ${COLUMNS} ${step}; ADMIN flush_table('${name}')`);
    }
    await run(`ALTER TABLE ${name} ADD COLUMN later DOUBLE`);
  }
});

const isDirect = async (query: string) =>
  (await lines(`EXPLAIN ANALYZE ${query}`)).at(-1)!.includes('grouped=directly');

/** A limit between the table and the grouping leaves the query to DuckDB. */
async function expectAsDuckDB(query: (source: string) => string, table: string): Promise<boolean> {
  expect(await lines(query(table))).toEqual(await lines(query(`(SELECT * FROM ${table} LIMIT 1000000)`)));
  return isDirect(query(table));
}

const instant = fc.integer({ min: -100, max: 45_000 }).map((n) => {
  const nanos = 1735689600000000000n + BigInt(n) * 4000000007n;
  return `arrow_cast(${nanos}, 'Timestamp(Nanosecond, None)')`;
});
const condition = fc.oneof(
  fc.tuple(fc.constantFrom('<', '<=', '>', '>='), instant).map(([operator, time]) => `ts ${operator} ${time}`),
  fc.constantFrom(
    "host = 'h7'",
    "host IN ('h1', 'h5é😀', 'nobody')",
    "host = 'nobody'",
    "region <> 'r1'",
    'region IS NULL',
    "(host > 'h2' OR region = 'r3')",
    "note < 'note 2'",
    "ts BETWEEN '2025-01-01 02:00:00' AND '2025-01-01 20:00:00'",
  ),
);
const bucket = fc.constantFrom(
  "date_bin('1 hour', ts)",
  "date_bin('7 minutes', ts, '2025-03-01 00:00:13')",
  "date_trunc('day', ts)",
);
const measure = fc.oneof(
  fc.constantFrom('count(*)', 'min(ts)', 'max(ts)'),
  fc
    .tuple(
      fc.constantFrom('count(#)', 'sum(#)', 'avg(#)', 'min(#)', 'max(#)', 'max(#) - min(#)'),
      fc.constantFrom('small', 'large', 'few', 'ratio', 'later'),
    )
    .map(([call, column]) => call.replaceAll('#', column)),
  fc
    .tuple(fc.constantFrom('first', 'last'), fc.constantFrom('large', 'ratio'), fc.constantFrom('', 'DESC'))
    .map(([end, column, direction]) => `${end}_value(${column} ORDER BY ts ${direction})`),
);

test('a query that is grouped directly gives what DuckDB gives', async () => {
  let direct = 0;
  const query = fc.record({
    table: fc.constantFrom(...Object.keys(LAYOUTS)),
    tags: fc.subarray(['host', 'region']),
    buckets: fc.array(bucket, { maxLength: 1 }),
    measures: fc.array(measure, { minLength: 1, maxLength: 4 }),
    conditions: fc.array(condition, { maxLength: 3 }),
    order: fc.constantFrom('', 'DESC', 'NULLS FIRST', 'DESC NULLS LAST'),
    having: fc.constantFrom('', '', 'HAVING count(*) > 30'),
    limit: fc.constantFrom('', '', 'LIMIT 5 OFFSET 1'),
  });
  const property = fc.asyncProperty(
    query,
    async ({ table, tags, buckets, measures, conditions, order, having, limit }) => {
      const keys = [...tags, ...buckets];
      const places = keys.map((_, index) => index + 1);
      const text = (source: string) => `
      SELECT ${[...keys, ...measures].map((item, index) => `${item} AS c${index}`)} FROM ${source}
      WHERE ${conditions.join(' AND ') || 'true'} ${keys.length > 0 ? `GROUP BY ${places}` : ''} ${having}
      ${keys.length > 0 ? `ORDER BY ${places.map((place) => `${place} ${order}`)}` : ''} ${limit}`;
      if (await expectAsDuckDB(text, table)) direct++;
    },
  );
  await fc.assert(property, { seed: 31, numRuns: 180 });
  expect(direct).toBeGreaterThan(100);
});

test.each(Object.keys(LAYOUTS))('every column of the %s table is read directly', async (table) => {
  const query = (source: string) =>
    `SELECT note, sum(small), sum(large), sum(few), sum(ratio), max(ts) FROM ${source} GROUP BY note ORDER BY note`;
  expect(await expectAsDuckDB(query, table)).toBe(true);
});

test.each([
  ['BIGINT', 'n * 400000000000007', 'max(v)'],
  ['BIGINT', '900000000000001 + n % 2 - n % 4 / 2 * 1000000000', 'sum(v)'],
  ['BIGINT UNSIGNED', "CAST('18446744073709551615' AS BIGINT UNSIGNED) - CAST(n AS BIGINT UNSIGNED)", 'min(v)'],
  ['INT UNSIGNED', '4294967295 - n', 'min(v)'],
  ['DOUBLE', "CASE WHEN n = 9000 THEN CAST('NaN' AS DOUBLE) ELSE n END", 'max(v)'],
  ['DOUBLE', '1e308', 'sum(v)'],
])('a %s that a float cannot hold is left to DuckDB: %s', async (type, value, aggregate) => {
  await run(`DROP TABLE IF EXISTS wide; CREATE TABLE wide (k STRING PRIMARY KEY, v ${type}, ts TIMESTAMP TIME INDEX);
    INSERT INTO wide SELECT concat(n % 2), ${value}, n FROM generate_series(0, 11000) AS series(n)`);
  const query = (source: string) => `SELECT k, ${aggregate} FROM ${source} GROUP BY k ORDER BY k`;
  expect(await expectAsDuckDB(query, 'wide')).toBe(false);
  await run("ADMIN compact_table('wide')");
  expect(await expectAsDuckDB(query, 'wide')).toBe(false);
});

test.each([
  ['other', 'a|22000|33000'],
  ['same', 'a|11000|22000'],
])('files that overlap, with the %s value of a later tag, count each key once', async (value, expected) => {
  const insert = (tag: string, v: number) =>
    `INSERT INTO two_${value} SELECT 'a', '${tag}', ${v}, n FROM generate_series(1, 11000) AS series(n);
     ADMIN flush_table('two_${value}')`;
  await run(`CREATE TABLE two_${value} (k STRING, l STRING, v INT, ts TIMESTAMP TIME INDEX, PRIMARY KEY (k, l));
    ${insert('same', 1)}; ${insert(value, 2)}`);
  const query = `SELECT k, count(*), sum(v) FROM two_${value} GROUP BY k`;
  expect([await lines(query), await isDirect(query)]).toEqual([[expected], true]);
});

test.each([
  ['flushed', false],
  ['interleaved', true],
  ['repeated', false],
])('a bare count of the %s table is direct only if that spares a merge', async (table, direct) => {
  expect(await expectAsDuckDB((source) => `SELECT count(*), count(large), sum(few) FROM ${source}`, table)).toBe(
    direct,
  );
});

test('integers whose deltas wrap round are exact', async () => {
  await run(`CREATE TABLE swings (k STRING PRIMARY KEY, v INT, ts TIMESTAMP TIME INDEX);
    INSERT INTO swings SELECT 'a', (n % 2 * 2 - 1) * (2147483647 - n), n FROM generate_series(0, 11000) AS series(n);
    ADMIN compact_table('swings')`);
  expect(await expectAsDuckDB((source) => `SELECT k, min(v), max(v), sum(v) FROM ${source} GROUP BY k`, 'swings')).toBe(
    true,
  );
});

test('a column that changed its type, or has a default for older rows, reads as it does anywhere', async () => {
  await run(`CREATE TABLE changed (k STRING PRIMARY KEY, v DOUBLE, ts TIMESTAMP TIME INDEX);
    INSERT INTO changed SELECT 'a', 1.75, n FROM generate_series(1, 11000) AS series(n);
    ADMIN flush_table('changed');
    ALTER TABLE changed MODIFY COLUMN v INT;
    ALTER TABLE changed ADD COLUMN w INT DEFAULT 2`);
  expect(await lines('SELECT k, sum(v) FROM changed GROUP BY k')).toEqual(['a|11000']);
  expect(await lines('SELECT k, sum(w) FROM changed GROUP BY k')).toEqual(['a|22000']);
});

test('an error in a condition is reported as anywhere', async () => {
  const query = (source: string) => `SELECT count(*) FROM ${source} WHERE host = 'h1' AND CAST(host AS INT) > 0`;
  expect(await problem(query('flushed'))).toMatch(/^EngineExecuteQuery: .*h/);
});

test.each([
  ['many', 'concat(n)'],
  ['long', "concat(n % 2, CASE WHEN n = 7 THEN repeat('x', 20000) END)"],
])('keys that are too %s are left to DuckDB', async (name, key) => {
  await run(`CREATE TABLE too_${name} (k STRING, ts TIMESTAMP TIME INDEX);
    INSERT INTO too_${name} SELECT ${key}, n FROM generate_series(1, 26000) AS series(n)`);
  const query = (source: string) => `SELECT k, count(*) FROM ${source} GROUP BY k ORDER BY k LIMIT 3`;
  expect(await expectAsDuckDB(query, `too_${name}`)).toBe(false);
});

test('queries give back their memory, and one that finds none is left to DuckDB', async () => {
  const query = (source: string) => `SELECT note, count(*) FROM ${source} GROUP BY note ORDER BY note`;
  const others = new Allowance();
  onTestFinished(() => others.release());
  expect(await expectAsDuckDB(query, 'flushed')).toBe(true);
  others.take(SHARED_BYTES - 2 ** 20);
  expect(await expectAsDuckDB(query, 'flushed')).toBe(false);
  others.take(2 ** 20);
});

test.each([
  ['CAST(max(few) + 1152921573326323711 AS FLOAT)', '1.1529216e18'],
  [
    "CAST(CAST(CASE WHEN count(*) > 0 THEN '0.040399530351859738420245211806' END AS DECIMAL(38, 30)) AS DOUBLE)",
    '0.04039953035185973',
  ],
])('%s is rounded as in any other query', async (item, expected) => {
  expect(await lines(`SELECT ${item} FROM flushed WHERE host = 'h1' GROUP BY host`)).toEqual([expected]);
});
