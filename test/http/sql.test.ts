import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { createApp } from '../../layers/engine/http/app.ts';
import type { SqlRunner } from '../../layers/engine/sql/session.ts';
import { startEngine } from '../support/engine.ts';
import { errorOf } from '../support/http-client.ts';
import { type Served, serve } from './serve.ts';

let database: Awaited<ReturnType<typeof startEngine>>;
let http: Served;
let running = 0;

const ENDLESS = 'SELECT count(*) FROM many a, many b, many c, many d WHERE a.v + b.v + c.v + d.v < 0';

beforeAll(async () => {
  database = await startEngine();
  const sql: SqlRunner = {
    async *run(...request) {
      running++;
      try {
        yield* database.engine.sql.run(...request);
      } finally {
        running--;
      }
    },
  };
  http = await serve(createApp({ ...database.engine, sql }));
  await http.write(Array.from({ length: 5000 }, (_, row) => `many v=${row} ${row}`).join('\n'));
});

afterAll(async () => {
  await http.close();
  await database.close();
});

const postForm = (body: string, headers = {}) => fetch(`${http.url}/v1/sql`, { method: 'POST', body, headers });

test('a statement comes by GET or POST, and 64-bit values stay exact', async () => {
  await http.write('exact n=9007199254740993i 1700000000123456789');
  const sql = 'SELECT n, greptime_timestamp FROM exact';
  for (const response of [await http.sql(sql), await fetch(`${http.url}/v1/sql?${new URLSearchParams({ sql })}`)]) {
    expect(await response.text()).toContain('"rows":[[9007199254740993,1700000000123456789]]');
  }
});

test("an error has GreptimeDB's code and status", async () => {
  const response = await http.sql('SELECT * FROM nowhere');
  expect([response.status, response.headers.get('x-greptime-err-code')]).toEqual([400, '4001']);
  expect(await response.json()).toEqual({
    code: 4001,
    error: expect.stringContaining('nowhere'),
    execution_time_ms: expect.any(Number),
  });
});

test('the database comes from the parameter, or else the header', async () => {
  await http.rows('CREATE DATABASE "år"; CREATE TABLE "år".only_here (ts TIMESTAMP TIME INDEX)');
  const count = 'SELECT count(*) FROM only_here';
  const headers = { 'x-greptime-db-name': Buffer.from('år').toString('latin1') };
  expect(await http.rows(count, { query: { db: 'år' } })).toEqual([[0]]);
  expect(await http.rows(count, { headers })).toEqual([[0]]);
  await expect(http.rows(count, { headers, query: { db: 'public' } })).rejects.toThrow('Table not found');
  await expect(http.rows(count, { query: { db: 'missing' } })).rejects.toThrow('"missing"');
});

test('X-Greptime-Timezone says what a time without a zone means', async () => {
  const zoned = (zone: string) => ({ headers: { 'x-greptime-timezone': zone } });
  await http.rows('CREATE TABLE zoned (ts TIMESTAMP TIME INDEX)');
  await http.rows("INSERT INTO zoned VALUES ('2025-01-01 09:00:00')", zoned('+8:00'));
  await http.rows("INSERT INTO zoned VALUES ('2025-01-01 09:00:00')", zoned('Europe/Oslo'));
  expect(await http.rows('SELECT ts FROM zoned ORDER BY ts')).toEqual([
    [Date.UTC(2025, 0, 1, 1)],
    [Date.UTC(2025, 0, 1, 8)],
  ]);
  await expect(http.rows('SELECT 1', zoned('Mars/Olympus'))).rejects.toThrow('Mars/Olympus');
});

test('a form is read as curl -d sends it, unless that would change the statement', async () => {
  expect(await (await postForm("sql=SELECT 'é 100%' AS s&format=csv")).text()).toBe('é 100%\n');
  expect(await errorOf(await postForm("sql=SELECT 'x' LIKE '%ab%'"))).toContain('write a percent sign as %25');
});

test('a request that cannot be understood says why', async () => {
  expect(await errorOf(await postForm('SELECT 1'))).toContain('"sql" is required');
  expect(await errorOf(await postForm('{"sql":"SELECT 1"}', { 'content-type': 'application/json' }))).toContain(
    'x-www-form-urlencoded',
  );
  expect(await errorOf(await postForm('sql=SELECT 1', { 'x-greptime-timeout': 'soon' }))).toContain('takes a duration');
});

test('a database that does not exist is refused, whatever the statement', async () => {
  for (const statement of ['SELECT 1', 'SELECT * FROM many', 'SHOW TABLES']) {
    expect(await (await http.sql(statement, { query: { db: 'absent' } })).json()).toMatchObject({ code: 4004 });
  }
  expect(await http.rows('SELECT count(*) FROM engines', { query: { db: 'INFORMATION_SCHEMA' } })).toEqual([[2]]);
});

test('a database can be named together with its catalog', async () => {
  const query = { db: 'greptime-public' };
  await http.write('prefixed v=7 1', { query });
  expect(await http.rows('SELECT database(), v FROM prefixed', { query })).toEqual([['public', 7]]);
});

test('a timeout stops a running query', async () => {
  const response = await http.sql(ENDLESS, { headers: { 'x-greptime-timeout': '300ms' } });
  expect([response.status, await response.json()]).toEqual([504, expect.objectContaining({ code: 1008 })]);
  expect(running).toBe(0);
});

test('a closed connection stops a running query', async () => {
  const leave = new AbortController();
  const reply = http.sql(ENDLESS, { signal: leave.signal });
  await vi.waitFor(() => expect(running).toBe(1), { timeout: 30_000 });
  expect(await http.rows('SELECT count(*) FROM many')).toEqual([[5000]]);
  leave.abort();
  await expect(reply).rejects.toThrow();
  await vi.waitFor(() => expect(running).toBe(0), { timeout: 30_000 });
});
