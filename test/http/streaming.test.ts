import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { connect } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';
import { tableFromIPC } from 'apache-arrow';
import { afterAll, beforeAll, beforeEach, expect, test, vi } from 'vitest';
import { failure } from '../../layers/engine/errors/error.ts';
import { formatStack } from '../../layers/engine/errors/report.ts';
import { types } from '../../layers/engine/values/data-type.ts';
import { constantVector } from '../../layers/engine/values/vector.ts';
import { type ScriptedSql, serveScriptedSql } from './scripted-sql.ts';

let http: ScriptedSql;

beforeAll(async () => {
  http = await serveScriptedSql();
});

beforeEach(() => {
  http.logged.length = 0;
});

afterAll(() => http.close());

const BATCH = { rowCount: 1000, vectors: [constantVector(types.string, 'x'.repeat(100), 1000)] };
const PATIENT = { timeout: 30_000 };

/** A query of so many batches of 100 kB, and then `finish`. */
function query(count: number, finish?: (signal: AbortSignal) => Promise<unknown>) {
  const state = { batches: 0, started: false, ended: false };
  http.script = async function* (_text, _session, options) {
    async function* batches() {
      for (; state.batches < count; state.batches++) yield BATCH;
      await finish?.(options!.signal!);
    }
    state.started = true;
    try {
      yield { kind: 'rows', columns: [{ name: 's', type: types.string }], batches: batches() };
    } finally {
      state.ended = true;
    }
  };
  return state;
}

const breakDown = () => Promise.reject(new Error('broke in /var/secret/file'));
const untilAborted = (signal: AbortSignal) => once(signal, 'abort').then(() => signal.throwIfAborted());

async function openUnread(headers = {}): Promise<IncomingMessage> {
  const [response] = await once(get(`${http.url}/v1/sql?sql=-`, { headers }), 'response');
  return response;
}

test('a large result arrives whole', async () => {
  const state = query(50);
  const response = await http.sql('-');
  expect(response.headers.get('transfer-encoding')).toBe('chunked');
  expect(await response.json()).toMatchObject({
    output: [{ records: { total_rows: 50_000, rows: { length: 50_000 } } }],
  });
  expect(state.ended).toBe(true);
  query(50);
  expect(tableFromIPC(await (await http.sql('-', { query: { format: 'arrow' } })).arrayBuffer()).numRows).toBe(50_000);
});

test('a client that does not read holds the query back, and stops it by leaving', async () => {
  const state = query(Number.POSITIVE_INFINITY);
  const response = await openUnread();
  for (let before = -1; before !== state.batches && state.batches < 1000; await setTimeout(200)) before = state.batches;
  expect(state.batches).toBeLessThan(1000);
  response.destroy();
  await vi.waitFor(() => expect(state.ended).toBe(true), PATIENT);
  expect(http.logged).toEqual([]);
});

test('a client that leaves before the first byte stops the query', async () => {
  const state = query(0, untilAborted);
  const leave = new AbortController();
  const reply = http.sql('-', { signal: leave.signal });
  await vi.waitFor(() => expect(state.started).toBe(true), PATIENT);
  leave.abort();
  await expect(reply).rejects.toThrow();
  await vi.waitFor(() => expect(state.ended).toBe(true), PATIENT);
});

test('a timeout stops a query whose client is not reading, and the reply does not end well', async () => {
  const state = query(Number.POSITIVE_INFINITY);
  const response = await openUnread({ 'x-greptime-timeout': '300ms' });
  await vi.waitFor(() => expect(state.ended).toBe(true), PATIENT);
  await expect(buffer(response)).rejects.toThrow('aborted');
});

test('a HEAD request leaves no query open', async () => {
  const state = query(Number.POSITIVE_INFINITY);
  expect((await fetch(`${http.url}/v1/sql?sql=-`, { method: 'HEAD' })).status).toBe(200);
  await vi.waitFor(() => expect(state.ended).toBe(true), PATIENT);
});

test("an early fault of the server's is an error reply without internals, and a stack in the log", async () => {
  query(5, breakDown);
  const response = await http.sql('-', { query: { format: 'csv' } });
  expect(response.status).toBe(500);
  expect(await response.json()).toEqual({
    code: 1003,
    error: expect.not.stringContaining('secret'),
    execution_time_ms: expect.any(Number),
  });
  expect(http.logged.map(formatStack)).toEqual([
    expect.stringMatching(/^0: Failed to serve POST \/v1\/sql, at .*\n1: Error: broke in \/var\/secret\/file/),
  ]);
});

test("the caller's own mistake is not logged", async () => {
  query(0, () => Promise.reject(failure('PlanQuery', 'No such thing')));
  expect((await http.sql('-')).status).toBe(400);
  expect(http.logged).toEqual([]);
});

test('a late error breaks the connection, and is logged', async () => {
  query(20, breakDown);
  const response = await http.sql('-');
  expect(response.status).toBe(200);
  await expect(response.text()).rejects.toThrow();
  expect(http.logged).toHaveLength(1);
});

// HTTP/1.0, which some proxies speak, ends a whole body just as it ends a broken one.
test.each([
  ['greptimedb_v1', (body: Buffer) => expect(() => JSON.parse(body.toString())).toThrow()],
  ['csv', (body: Buffer) => expect(body.toString()).toMatch(/x\n"ERROR: the result is incomplete: [^"]*$/)],
  ['table', (body: Buffer) => expect(body.toString()).toMatch(/│\nERROR: the result is incomplete: .*\n$/)],
  ['arrow', (body: Buffer) => expect(() => tableFromIPC(body)).toThrow()],
])('a late error spoils a %s body itself', async (format, expectSpoiled) => {
  query(20, breakDown);
  const socket = connect(Number(new URL(http.url).port), '127.0.0.1');
  socket.write(`GET /v1/sql?sql=-&format=${format} HTTP/1.0\r\nHost: localhost\r\n\r\n`);
  const reply = await buffer(socket);
  expect(reply.toString('latin1', 0, 12)).toBe('HTTP/1.1 200');
  expectSpoiled(reply.subarray(reply.indexOf('\r\n\r\n') + 4));
});
