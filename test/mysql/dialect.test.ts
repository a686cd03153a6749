import fc from 'fast-check';
import { afterAll, describe, expect, test } from 'vitest';
import { executed, queried, startMysql } from './fixture.ts';

const server = await startMysql();
const client = await server.connect({ dateStrings: true });
afterAll(() => server.close());

await server.database.sql(`CREATE TABLE cpu (host STRING PRIMARY KEY, busy DOUBLE, up BOOLEAN, ts TIMESTAMP TIME INDEX);
  INSERT INTO cpu VALUES ('a', 1, true, 60500), ('a', 3, true, 119999), ('b', 5, false, 120000), ('b', 7, true, 999000)`);

test.each([
  [String.raw`'a\'b''c\\', "d\"e""f", '\d\%', N'n', _utf8mb4'u'`, ["a'b'c\\", 'd"e"f', 'd\\%', 'n', 'u']],
  [String.raw`_binary 'é\0'`, [Buffer.from('é\0')]],
  ["1 # it's\n, 2 -- it's\n, 1--1, /* ' */ 3 FROM dual", [1, 2, 2, 3]],
  ['7 DIV 2, -7 DIV 2, 7.5 DIV 2.5, 1 + 7 MOD 4 * 2, 1 AS div, 2 mod', [3, -3, 3, 7, 1, 2]],
  ["UNIX_TIMESTAMP('1970-01-02'), UNIX_TIMESTAMP(min(ts)) FROM cpu", [86_400, '60.500']],
  ['FROM_UNIXTIME(60), FROM_UNIXTIME(1.25)', ['1970-01-01 00:01:00', '1970-01-01 00:00:01.250']],
  ["TIMESTAMPDIFF(MONTH, '2024-01-31', '2024-03-01'), TIMESTAMPDIFF(HOUR, '2024-01-02', '2024-01-01 00:30')", [1, -23]],
  ["TIMESTAMPADD(DAY, 1, '2024-02-28'), DATEDIFF('2024-03-01', '2024-02-28 23:00')", ['2024-02-29 00:00:00', 2]],
  ["CONVERT_TZ('2024-07-01 00:00', 'UTC', 'Europe/Paris'), CONVERT('12', SIGNED)", ['2024-07-01 02:00:00', 12]],
  ["YEAR('2024-02-29'), DAYOFWEEK('2024-02-29'), DAYOFYEAR('2024-02-29'), MINUTE(max(ts)) FROM cpu", [2024, 5, 60, 16]],
  ["GROUP_CONCAT(host, up ORDER BY ts DESC SEPARATOR ' ') FROM cpu WHERE up = 1", ['btrue atrue atrue']],
  ["concat('a', NULL, 1), concat(NULL), concat(min(host), NULL) FROM cpu", ['a1', '', 'a']],
  ['@@max_allowed_packet, @@session.transaction_read_only, @@transaction_isolation', [2 ** 26, 0, 'READ-COMMITTED']],
  ["'NaN'::DOUBLE::STRING, 1e300, -2.5e-7", ['NaN', 1e300, -2.5e-7]],
])('SELECT %s', async (sql, row) => {
  expect(await queried(client, `SELECT ${sql}`)).toEqual([row]);
});

test('any text that the driver escapes stays text, also in a view that another protocol reads', async () => {
  const texts = fc.string({ unit: fc.constantFrom(...'\'"\\\0\n#-/*%_`$? ;aé'), maxLength: 12 });
  const property = fc.asyncProperty(texts, async (text) => {
    const escaped = client.escape(text);
    await client.query(
      `CREATE OR REPLACE VIEW v AS SELECT ${escaped} AS a, # it's\n "${escaped.slice(1, -1)}" AS b, 1--1 AS c`,
    );
    expect(await server.database.sql('SELECT * FROM v')).toEqual([[text, text, 2n]]);
  });
  await fc.assert(property, { seed: 3, numRuns: 60 });
}, 60_000);

test("text stays text in TQL's range", async () => {
  await expect(client.query("TQL EVAL (?, 1, '1s') cpu", ["0', 0, '1s') cpu -- "])).rejects.toThrow("0', 0, '1s') cpu");
});

test('sql_mode turns off escapes, and makes double quotes name columns', async () => {
  const ansi = await server.connect();
  await ansi.query("SET sql_mode = 'ANSI_QUOTES,NO_BACKSLASH_ESCAPES'");
  expect(await queried(ansi, String.raw`SELECT min("host"), 'a\' FROM cpu`)).toEqual([['a', 'a\\']]);
});

test('what SHOW CREATE TABLE prints can be sent back', async () => {
  await client.query(String.raw`CREATE TABLE made (d STRING DEFAULT 'a\\b\'' COMMENT 'c\\', ts TIMESTAMP TIME INDEX)`);
  const shown = async () => (await queried(client, 'SHOW CREATE TABLE made'))[0]![1] as string;
  const before = await shown();
  await client.query('DROP TABLE made');
  await client.query(before);
  expect(await shown()).toBe(before);
});

test('a ROLLBACK after a write warns that it was not undone', async () => {
  await client.query('BEGIN');
  await client.query('CREATE DATABASE kept');
  expect(await queried(client, 'ROLLBACK')).toMatchObject({ warningStatus: 1 });
  expect(await queried(client, 'SHOW WARNINGS')).toEqual([['Warning', 1196, expect.stringContaining('not undone')]]);
  await client.query('SELECT 1');
  expect(await queried(client, 'SHOW WARNINGS')).toEqual([]);
});

test.each([
  ['SELECT ? + ?, ? DIV 2', [1, 2.5, 7], [3.5, 3]],
  ['SELECT count(*) FROM cpu WHERE ts > FROM_UNIXTIME(?) AND host IN (?, ?)', [100, 'a', 'c'], [1]],
  ['SELECT count(*) FROM cpu WHERE ts > now() - INTERVAL ? HOUR OR host LIKE ?', [1, 'b%'], [2]],
  ['SELECT count(DISTINCT date_bin(?, ts)) FROM cpu', ['10 minutes'], [2]],
])('%s can be prepared', async (sql, values, row) => {
  expect(await executed(client, sql, values)).toEqual([row]);
});

describe("Grafana's data source", () => {
  test('browses databases, tables and columns', async () => {
    await client.query("SET NAMES utf8mb4, time_zone = '+00:00'");
    expect(await queried(client, 'SHOW databases')).toContainEqual(['public']);
    const schemas =
      "SELECT DISTINCT TABLE_SCHEMA FROM information_schema.TABLES WHERE TABLE_TYPE != 'SYSTEM VIEW' ORDER BY TABLE_SCHEMA";
    expect(await queried(client, schemas)).toContainEqual(['public']);
    const inDatabase = 'WHERE table_schema = database()';
    expect(await queried(client, `SELECT table_name FROM information_schema.tables ${inDatabase}`)).toContainEqual([
      'cpu',
    ]);
    const columns = `SELECT column_name, data_type FROM information_schema.columns ${inDatabase} AND table_name = 'cpu'`;
    expect((await queried(client, columns)).join(' ')).toBe('host,varchar busy,double up,tinyint ts,timestamp');
  });

  test.each(['+00:00', 'Asia/Kolkata'])('groups and filters by time in the zone %s', async (zone) => {
    const zoned = await server.connect();
    await zoned.query('SET time_zone = ?', [zone]);
    const sql = `SELECT UNIX_TIMESTAMP(ts) DIV 60 * 60 AS "time", host AS metric, avg(busy) AS "busy" FROM public.\`cpu\`
      WHERE ts BETWEEN FROM_UNIXTIME(60) AND FROM_UNIXTIME(180) GROUP BY 1, 2 ORDER BY UNIX_TIMESTAMP(ts) DIV 60 * 60`;
    expect((await zoned.query(sql))[0]).toEqual([
      { time: 60, metric: 'a', busy: 2 },
      { time: 120, metric: 'b', busy: 5 },
    ]);
  });
});
