import mysql from 'mysql2/promise';
import { afterAll, describe, expect, test } from 'vitest';
import { BOTH_PROTOCOLS, executed, queried, startMysql } from '../../mysql/fixture.ts';
import { PASSWORDS, testUsers } from '../../support/users.ts';

const server = await startMysql();
const login = { port: await server.serve({ users: testUsers }), user: 'admin', password: PASSWORDS.admin };
const client = await server.connect(login);
afterAll(() => server.close());

const AT = new Date('2024-02-29T12:34:56.789Z');
const EVERY_TYPE: readonly (readonly [type: string, written: unknown, read?: unknown])[] = [
  ['BOOLEAN', true, 1],
  ['TINYINT', -128],
  ['SMALLINT', -32_768],
  ['INT', -2_147_483_648],
  ['BIGINT', -9_007_199_254_740_991],
  ['TINYINT UNSIGNED', 255],
  ['SMALLINT UNSIGNED', 65_535],
  ['INT UNSIGNED', 4_294_967_295],
  ['BIGINT UNSIGNED', 9_007_199_254_740_991],
  ['FLOAT', 1.5],
  ['DOUBLE', -0.125],
  ['DECIMAL(30, 4)', '12345678901234567890.1234'],
  ['STRING', 'naïve 🌊'],
  ['VARBINARY', Buffer.from([0, 39, 92, 255])],
  ['JSON', '{"a":[1,null]}', { a: [1, null] }],
  ['DATE', '2024-02-29', new Date(2024, 1, 29)],
  ['TIMESTAMP(0)', new Date('2024-02-29T12:34:56Z')],
  ['TIMESTAMP(6)', AT],
  ['TIMESTAMP(9)', AT],
];

const AWKWARD = [
  "it's",
  '"',
  '\\',
  "\\'",
  "\\'; DROP TABLE t; -- ",
  'a\0b',
  '\n\r\t\b\x1a',
  '%_\\%\\_',
  '?',
  '# /*',
  '',
  '$$',
];

describe.each(BOTH_PROTOCOLS)('over the %s protocol', (name, run) => {
  test('every type is written as a parameter and read back, and so is null', async () => {
    const columns = EVERY_TYPE.map(([type], index) => `c${index} ${type}`);
    await run(client, `CREATE TABLE types_${name} (ts TIMESTAMP TIME INDEX, ${columns})`);
    const insert = `INSERT INTO types_${name} VALUES (?, ${columns.map(() => '?')})`;
    expect(await run(client, insert, [AT, ...EVERY_TYPE.map(([, written]) => written)])).toMatchObject({
      affectedRows: 1,
    });
    await run(client, insert, [new Date(0), ...columns.map(() => null)]);
    expect(await run(client, `SELECT * FROM types_${name} ORDER BY ts DESC LIMIT ?`, [2])).toEqual([
      [AT, ...EVERY_TYPE.map(([, written, read = written]) => read)],
      [new Date(0), ...columns.map(() => null)],
    ]);
    for (const [index, [type, written]] of EVERY_TYPE.entries()) {
      if (type === 'JSON') continue;
      expect(await run(client, `SELECT ts FROM types_${name} WHERE c${index} = ?`, [written]), type).toEqual([[AT]]);
    }
  });

  test('64-bit integers are exact', async () => {
    const exact = await server.connect({ supportBigNumbers: true });
    await run(exact, `CREATE TABLE wide_${name} (ts TIMESTAMP TIME INDEX, i BIGINT, u BIGINT UNSIGNED)`);
    await run(exact, `INSERT INTO wide_${name} VALUES (1, ?, ?)`, [1n - 2n ** 63n, 2n ** 64n - 1n]);
    expect(await run(exact, `SELECT i, u FROM wide_${name}`)).toEqual([
      ['-9223372036854775807', '18446744073709551615'],
    ]);
  });

  test.each(AWKWARD)('the text %j stays text', async (text) => {
    await run(client, `CREATE TABLE IF NOT EXISTS notes_${name} (ts TIMESTAMP TIME INDEX, note STRING)`);
    await run(client, `INSERT INTO notes_${name} VALUES (1, ?)`, [text]);
    expect(await run(client, `SELECT note, ? AS again FROM notes_${name} WHERE note = ?`, [text, text])).toEqual([
      [text, text],
    ]);
    expect(await server.database.sql(`SELECT note FROM notes_${name}`)).toEqual([[text]]);
  });

  test("a time is on the session's clock", async () => {
    const zoned = await server.connect({ timezone: '+08:00' });
    await run(zoned, "SET time_zone = '+08:00'");
    await run(zoned, `CREATE TABLE zoned_${name} (ts TIMESTAMP TIME INDEX)`);
    await run(zoned, `INSERT INTO zoned_${name} VALUES (?)`, [AT]);
    expect(await server.database.sql(`SELECT ts FROM zoned_${name}`)).toEqual([[BigInt(AT.getTime())]]);
    const sql = `SELECT ts FROM zoned_${name} WHERE ts = ? AND ts = '2024-02-29 20:34:56.789'`;
    expect(await run(zoned, sql, [AT])).toEqual([[AT]]);
  });

  test.each([
    ['SELECT * FROM missing', 'ER_NO_SUCH_TABLE', '42S02'],
    ['SELEC 1', 'ER_PARSE_ERROR', '42000'],
    ['SELECT nope', 'ER_BAD_FIELD_ERROR', '42S22'],
    ['SELECT nope()', 'ER_SP_DOES_NOT_EXIST', '42000'],
    ['SELECT @@nope', 'ER_UNKNOWN_SYSTEM_VARIABLE', 'HY000'],
    ['USE nowhere', 'ER_BAD_DB_ERROR', '42000'],
    ['SELECT 1; SELECT 2', 'ER_PARSE_ERROR', '42000'],
    [' ', 'ER_EMPTY_QUERY', '42000'],
  ])('%s gives %s, and the connection goes on', async (sql, code, sqlState) => {
    await expect(run(client, sql)).rejects.toMatchObject({ code, sqlState });
    expect(await run(client, 'SELECT 1')).toEqual([[1]]);
  });

  test('what MySQL has no type for is text, and a time of day is a TIME', async () => {
    expect(await run(client, "SELECT [1, 2], NULL, TIME '13:05:00.000001'")).toEqual([
      ['[1, 2]', null, '13:05:00.000001'],
    ]);
  });

  test('TQL and flows work', async () => {
    const [source, sink] = [`load_${name}`, `peaks_${name}`];
    await run(client, `CREATE TABLE ${source} (ts TIMESTAMP TIME INDEX, host STRING PRIMARY KEY, v DOUBLE)`);
    await run(
      client,
      `CREATE FLOW f_${name} SINK TO ${sink} AS
      SELECT date_bin('1 minute', ts) AS w, max(v) AS peak FROM ${source} WHERE host = 'o\\'a' GROUP BY w`,
    );
    await run(client, `INSERT INTO ${source} VALUES (0, ?, 4), (0, 'b', 9)`, ["o'a"]);
    await run(client, `ADMIN flush_flow('f_${name}')`);
    expect(await run(client, `SELECT peak FROM ${sink}`)).toEqual([[4]]);
    const [row] = await run(client, `TQL EVAL (?, ?, '5s') sum(${source}{host=~"o\\\\Wa"})`, [0, 0]);
    expect(row).toContain(4);
  });

  test('a value past 16 MB goes both ways', async () => {
    // With its length in front, the first fills a packet exactly, so an empty one has to follow.
    for (const size of [0xff_ffff - (name === 'text' ? 4 : 6), 17_000_000]) {
      const text = `${'x'.repeat(size - 1)}y`;
      const [row] = await run(client, 'SELECT ? AS big', [text]);
      expect(row![0] === text).toBe(true);
    }
  }, 60_000);
});

test('text keeps nanoseconds', async () => {
  const strings = await server.connect({ dateStrings: true });
  const sql = "SELECT TIMESTAMP '2024-01-01 00:00:00.123456789'";
  expect(await queried(strings, sql)).toEqual([['2024-01-01 00:00:00.123456789']]);
  expect(await executed(strings, sql)).toEqual([['2024-01-01 00:00:00.123456']]);
});

test('several statements give several results, up to the first error', async () => {
  const several = await server.connect({ multipleStatements: true });
  const [results] = await several.query('SELECT 1 AS a; CREATE DATABASE one; SELECT 2 AS b');
  expect(results).toMatchObject([[{ a: 1 }], { warningStatus: 0 }, [{ b: 2 }]]);
  await expect(several.query('USE one; SELECT nope; USE public')).rejects.toMatchObject({ errno: 1054 });
  expect(await queried(several, 'SELECT database()')).toEqual([['one']]);
});

test('a pool pings, runs transactions and changes user', async () => {
  const pool = mysql.createPool({ host: '127.0.0.1', ...login });
  const pooled = await pool.getConnection();
  await pooled.ping();
  await pooled.beginTransaction();
  await pooled.commit();
  await pooled.changeUser({ user: 'reader', password: PASSWORDS.reader });
  expect(await queried(pooled, 'SELECT current_user')).toEqual([['reader']]);
  await expect(pooled.query('CREATE DATABASE two')).rejects.toMatchObject({ errno: 1142 });
  await expect(pooled.changeUser({ user: 'admin', password: 'guess' })).rejects.toMatchObject({ errno: 1045 });
  await pool.end();
});
