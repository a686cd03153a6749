import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { logIn } from '../../layers/engine/auth/users.ts';
import { createApp } from '../../layers/engine/http/app.ts';
import { authorizeStatement } from '../../layers/engine/sql/rights.ts';
import { statements } from '../../layers/engine/sql/runner.ts';
import type { Session } from '../../layers/engine/sql/session.ts';
import { type Served, serve } from '../http/serve.ts';
import { startEngine } from '../support/engine.ts';
import { basic, type Name, PASSWORDS, testUsers } from '../support/users.ts';

const database = await startEngine();
let http: Served;

beforeAll(async () => {
  http = await serve(createApp(database.engine, { admission: { kind: 'users', users: testUsers } }));
  await database.sql(`CREATE TABLE t (ts TIMESTAMP TIME INDEX, k STRING PRIMARY KEY, v DOUBLE);
    INSERT INTO t VALUES (1, 'a', 1); CREATE VIEW seen AS SELECT * FROM t`);
});
afterAll(async () => {
  await http.close();
  await database.close();
});

async function sessionOf(name: Name): Promise<Session> {
  return { user: await logIn(testUsers, name, PASSWORDS[name]), database: 'public', timezone: 'UTC' };
}

async function codeOf(sql: string, headers: Record<string, string>): Promise<number> {
  const response = await http.sql(sql, { headers });
  await response.arrayBuffer();
  return Number(response.headers.get('x-greptime-err-code'));
}

const FOR_ANY_USER = [
  'SELECT 1, version(), now(), @@time_zone',
  'WITH t AS (SELECT 1 AS n) SELECT n FROM t',
  'USE public',
  "SET time_zone = '+01:00'",
  'SHOW VARIABLES time_zone',
  'BEGIN',
  'SET TRANSACTION READ ONLY',
  'BEGIN; SAVEPOINT a',
  'BEGIN; SAVEPOINT a; RELEASE SAVEPOINT a',
  'COMMIT',
  'ROLLBACK',
];

const READS = [
  'SELECT * FROM t',
  'SELECT count(*) FROM seen',
  'SELECT * FROM no_such_table WHERE false',
  'SELECT (SELECT max(v) FROM t)',
  'SELECT 1 WHERE EXISTS (SELECT 1 FROM t)',
  'SELECT * FROM information_schema.columns',
  'SELECT * FROM greptime_private.pipelines',
  'EXPLAIN SELECT * FROM t',
  'EXPLAIN ANALYZE SELECT * FROM t',
  "TQL EVAL (0, 1, '1s') t",
  "WITH e AS (TQL EVAL (0, 1, '1s') t) SELECT * FROM e",
  "TQL ANALYZE (0, 1, '1s') t",
  'DESC TABLE t',
  'SHOW TABLES',
  'SHOW PROCESSLIST',
  'SHOW CREATE TABLE t',
  'SHOW CREATE VIEW seen',
  'SHOW CREATE DATABASE public',
];

const WRITES = [
  "INSERT INTO t VALUES (2, 'b', 1 + 1)",
  "INSERT INTO t SELECT 3, 'c', 3",
  'CREATE TABLE made (ts TIMESTAMP TIME INDEX)',
];

/** In an order in which each succeeds. */
const FOR_READ_WRITE_USERS = [
  'INSERT INTO t SELECT * FROM t',
  "INSERT INTO t VALUES (4, 'd', (SELECT max(v) FROM t))",
  "SELECT flush_table('t')",
  "ADMIN compact_table('t')",
  'CREATE DATABASE other',
  "ALTER DATABASE other SET 'ttl' = '1d'",
  'DROP DATABASE other',
  'CREATE TABLE twin LIKE t',
  'ALTER TABLE twin ADD COLUMN w DOUBLE',
  "COMMENT ON TABLE twin IS 'a'",
  "COMMENT ON COLUMN twin.w IS 'a'",
  'DELETE FROM twin WHERE v > 1',
  'TRUNCATE TABLE twin',
  'CREATE VIEW glance AS SELECT 1',
  'DROP VIEW glance',
  'DROP TABLE twin',
];

const samples = [
  ...FOR_ANY_USER.map((sql) => [sql, []]),
  ...READS.map((sql) => [sql, ['writer']]),
  ...WRITES.map((sql) => [sql, ['reader']]),
  ...FOR_READ_WRITE_USERS.map((sql) => [sql, ['reader', 'writer']]),
] as [sql: string, refused: Name[]][];

test.each(samples)('%s is refused to strangers and to %j', async (sql, refused) => {
  expect([await codeOf(sql, {}), await codeOf(sql, basic('admin', 'guess'))]).toEqual([7003, 7002]);
  for (const name of refused) expect(await codeOf(sql, basic(name))).toBe(7006);
  const allowed = (['reader', 'writer'] as const).filter((name) => !refused.includes(name));
  for (const name of allowed.length > 0 ? allowed : ['admin'])
    expect(await codeOf(sql, basic(name))).toBe(sql.includes('no_such_table') ? 4001 : 0);
});

test.each(Object.entries(statements))('a %s statement is for any user only if listed so', async (kind, entry) => {
  const kindsOf = (texts: string[]) =>
    texts.flatMap((sql) => database.engine.sql.prepare(sql).map(({ statement }) => statement.kind as string));
  const mayRun = async (name: Name) => {
    const session = await sessionOf(name);
    try {
      authorizeStatement(session, entry as Parameters<typeof authorizeStatement>[1]);
      return true;
    } catch {
      return false;
    }
  };
  const isHarmless = [...kindsOf(FOR_ANY_USER), 'kill', 'connectionCommand'].includes(kind);
  const onlyReads = kindsOf(READS).includes(kind) || /^(show|describe|explain)/.test(kind);
  expect([await mayRun('admin'), await mayRun('reader'), await mayRun('writer')]).toEqual([
    true,
    isHarmless || onlyReads,
    isHarmless || kindsOf(WRITES).includes(kind),
  ]);
});

test('a refused statement changes nothing, and stops those after it', async () => {
  const sql = "SELECT 1; DROP VIEW seen; INSERT INTO t VALUES (9, 'late', 9)";
  expect(await codeOf(sql, basic('writer'))).toBe(7006);
  expect(await database.sql("SELECT count(*) FROM seen WHERE k = 'late'")).toEqual([[0n]]);
});

test('describing a prepared statement needs the rights that running it does', async () => {
  const session = await sessionOf('writer');
  const describeIt = (sql: string) => database.engine.sql.prepare(sql)[0]!.describe(session);
  for (const sql of ['SELECT * FROM t WHERE k = $1', 'DESC TABLE t', 'DELETE FROM t WHERE k = $1'])
    await expect(describeIt(sql)).rejects.toMatchObject({ status: 'PermissionDenied' });
  await expect(describeIt('INSERT INTO t VALUES ($1, $2, $3)')).resolves.toBeDefined();
});

test('current_user is who logged in', async () => {
  expect(await http.rows('SELECT current_user', { headers: basic('writer') })).toEqual([['writer']]);
});

describe('a running request', () => {
  /** A request stays listed until its outputs have been read. */
  async function hold(name: Name, marker: string) {
    const outputs = database.engine.sql.run(`SELECT '${marker}'; SELECT 2`, await sessionOf(name));
    const iterator = outputs[Symbol.asyncIterator]();
    await iterator.next();
    return iterator;
  }
  const listed = (name: Name) =>
    http.rows("SELECT id FROM information_schema.process_list WHERE query LIKE 'SELECT ''held%' ORDER BY query", {
      headers: basic(name),
    });

  test('is seen and stopped by its own user and by read-write users alone', async () => {
    const held = [await hold('admin', 'held 1'), await hold('reader', 'held 2'), await hold('writer', 'held 3')];
    const [admins, readers, writers] = (await listed('admin')).flat();
    expect(await listed('reader')).toEqual([[readers]]);
    expect(JSON.stringify(await http.rows('SHOW FULL PROCESSLIST', { headers: basic('reader') }))).not.toMatch(
      /held [13]/,
    );
    expect(await codeOf(`KILL '${admins}'`, basic('reader'))).toBe(7006);
    expect(await codeOf(`KILL '${readers}'`, basic('writer'))).toBe(7006);
    expect(await codeOf(`KILL '${readers}'`, basic('reader'))).toBe(0);
    expect(await codeOf(`KILL '${writers}'`, basic('admin'))).toBe(0);
    const outcomes = await Promise.allSettled(held.map((iterator) => iterator.next()));
    expect(outcomes.map(({ status }) => status)).toEqual(['fulfilled', 'rejected', 'rejected']);
    await held[0]!.return?.();
  });
});
