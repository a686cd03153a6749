import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { logIn } from '../../layers/engine/auth/users.ts';
import { createApp } from '../../layers/engine/http/app.ts';
import { authorizeStatement } from '../../layers/engine/sql/rights.ts';
import { statements } from '../../layers/engine/sql/runner.ts';
import type { Session } from '../../layers/engine/sql/session.ts';
import { type Served, serve } from '../http/serve.ts';
import { startEngine } from '../support/engine.ts';
import { basic, type Name, PASSWORDS, testUsers } from '../support/users.ts';
import { FOR_ANY_USER, READS, SETUP, samples, WRITES } from './samples.ts';

const database = await startEngine();
let http: Served;

beforeAll(async () => {
  http = await serve(createApp(database.engine, { admission: { kind: 'users', users: testUsers } }));
  await database.sql(SETUP);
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
