import { InfluxDB, Point } from '@influxdata/influxdb-client';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { createApp } from '../../layers/engine/http/app.ts';
import type { App } from '../../layers/engine/http/base-app.ts';
import { type Need, needOf } from '../../layers/engine/http/guard/guard.ts';
import { type Served, serve } from '../http/serve.ts';
import { startEngine } from '../support/engine.ts';
import { rawRequest } from '../support/raw-request.ts';
import { basic, type Name, PASSWORDS, testUsers } from '../support/users.ts';

const database = await startEngine();
const withUsers = () => createApp(database.engine, { admission: { kind: 'users', users: testUsers } });
let closed: Served;
let open: Served;

beforeAll(async () => {
  closed = await serve(withUsers());
  open = await serve(createApp(database.engine, { admission: { kind: 'anyone', hosts: ['Metrics.Example.com'] } }));
  await database.sql('CREATE TABLE kept (ts TIMESTAMP TIME INDEX)');
});
afterAll(async () => {
  await Promise.all([closed.close(), open.close()]);
  await database.close();
});

/** Each route with what its first handler asks for. */
function routesOf(app: App): [route: string, need: Need | undefined][] {
  const found = new Map<string, Need | undefined>();
  for (const { method, path, handler } of app.routes) {
    if (method !== 'ALL' && !found.has(`${method} ${path}`)) found.set(`${method} ${path}`, needOf(handler));
  }
  return [...found];
}

/** The status and GreptimeDB's code. */
async function call(server: Served, route: string, headers: Record<string, string> = {}) {
  const [method, path] = route.split(' ');
  const response = await fetch(server.url + path!.replace(/:\w+(\{.*?\})?|\*/g, 'abc'), { method, headers });
  await response.arrayBuffer();
  return [response.status, Number(response.headers.get('x-greptime-err-code'))];
}

describe('every route', () => {
  const routes = routesOf(withUsers());
  const guarded = routes.filter(([, need]) => need !== 'nothing');
  const REFUSED: Record<string, Name[]> = {
    session: [],
    read: ['writer'],
    write: ['reader'],
    schema: ['reader', 'writer'],
  };

  test('says what it needs', () => {
    expect(routes.filter(([, need]) => need === undefined)).toEqual([]);
  });

  test('is closed to strangers, but for health checks and the pages of the console', () => {
    const unguarded = routes.filter(([, need]) => need === 'nothing').map(([route]) => route);
    expect(unguarded).toContain('GET /health');
    expect(unguarded.filter((route) => !/\/(health|ready|ping)$|^GET \/(console|dashboard|$)/.test(route))).toEqual([]);
  });

  test.each([
    [/write$|otlp|ingest|events\/logs|push$|_bulk$/, 'write'],
    [/promql|prometheus\/(api|read)|jaeger|dryrun|^GET .*pipelines/, 'read'],
    [/^(POST|DELETE) .*pipelines\/:name/, 'schema'],
  ])('like %s needs %s', (pattern, need) => {
    expect(new Set(routes.filter(([route]) => pattern.test(route)).map(([, each]) => each))).toEqual(new Set([need]));
  });

  test.each(guarded)('%s refuses no credentials, wrong ones, too few rights and other sites', async (route, need) => {
    // A server of its own, since failed logins are paced.
    const closed = await serve(withUsers());
    onTestFinished(closed.close);
    expect(await call(closed, route)).toEqual([401, 7003]);
    expect(await call(closed, route, basic('admin', 'guess'))).toEqual([401, 7002]);
    expect(await call(closed, route, basic('nobody', PASSWORDS.admin))).toEqual([401, 7002]);
    expect(await call(closed, route, { authorization: 'Bearer abc' })).toEqual([401, 7004]);
    for (const name of ['admin', 'reader', 'writer'] as const) {
      const [status] = await call(closed, route, basic(name));
      expect([name, status === 403, status === 401]).toEqual([name, REFUSED[need!]!.includes(name), false]);
    }
    expect(await call(closed, route, { ...basic('admin'), 'sec-fetch-site': 'cross-site' })).toEqual([403, 7005]);
    expect(await call(open, route, { origin: 'https://other.example' })).toEqual([403, 7005]);
  });

  test('that is added without saying what it needs stays closed', async () => {
    const app = withUsers();
    app.get('/v1/added', (c) => c.text('stored things'));
    app.all('/v1/any', (c) => c.text('stored things'));
    const statusOf = async (path: string, headers = {}) => (await app.request(path, { headers })).status;
    expect([await statusOf('/v1/added'), await statusOf('/v1/added', basic('admin'))]).toEqual([401, 403]);
    expect([await statusOf('/v1/any'), await statusOf('/v1/any', basic('admin'))]).toEqual([401, 404]);
  });

  test('is as closed to HEAD as to GET', async () => {
    expect(await call(closed, 'HEAD /v1/sql?sql=DROP+TABLE+kept')).toEqual([401, 7003]);
  });
});

describe('credentials', () => {
  const token = `token writer:${Buffer.from(PASSWORDS.writer).toString('latin1')}`;
  const latin1 = `Basic ${Buffer.from(`writer:${PASSWORDS.writer}`, 'latin1').toString('base64')}`;

  test.each([
    ['Basic', { headers: basic('writer') }],
    ['Basic in Latin-1', { headers: { authorization: latin1 } }],
    ['token', { headers: { authorization: token } }],
    ['u and p', { query: { u: 'writer', p: PASSWORDS.writer } }],
    ['x-greptime-auth', { headers: { 'x-greptime-auth': basic('writer').authorization, authorization: 'Bearer x' } }],
  ])('come as %s', async (_, options) => {
    expect((await closed.write('forms value=1', options)).status).toBe(204);
  });

  test("come from InfluxDB's client as its token, and it shows why they were refused", async () => {
    const write = (secret: string) => {
      const api = new InfluxDB({ url: `${closed.url}/v1/influxdb`, token: secret }).getWriteApi('', 'public', 'ns', {
        writeFailed: () => Promise.reject(new Error('refused')),
      });
      api.writePoint(new Point('client').floatField('value', 1));
      return api.close();
    };
    await write(`admin:${PASSWORDS.admin}`);
    expect(await database.sql('SELECT value FROM client')).toEqual([[1]]);
    await expect(write('admin:guess')).rejects.toThrow();
    const refusal = await fetch(`${closed.url}/v1/influxdb/api/v2/write`, { method: 'POST' });
    expect(await refusal.json()).toMatchObject({ code: 'unauthorized' });
    expect(refusal.headers.get('www-authenticate')).toMatch(/^Basic /);
  });

  test('of an unknown user get the reply that a wrong password gets, and neither is repeated', async () => {
    const errors = [];
    for (const name of ['admin', 'mistyped-s3cret']) {
      const response = await closed.sql('SELECT 1', { headers: basic(name, 'other-s3cret') });
      errors.push(((await response.json()) as { error: string }).error);
    }
    expect(errors).toEqual(Array(2).fill('Not authenticated - The user name or the password is wrong'));
  });

  test('are no part of what an Idempotency-Key stands for', async () => {
    const record = { timeUnixNano: '1700000000000000000', body: { stringValue: 'once' } };
    for (const name of ['admin', 'writer']) {
      const response = await fetch(`${closed.url}/v1/otlp/v1/logs`, {
        method: 'POST',
        headers: {
          'x-greptime-auth': basic(name).authorization,
          'idempotency-key': 'k',
          'content-type': 'application/json',
        },
        body: JSON.stringify({ resourceLogs: [{ scopeLogs: [{ logRecords: [record] }] }] }),
      });
      expect(response.status).toBe(200);
    }
    expect(await database.sql('SELECT body FROM opentelemetry_logs')).toEqual([['once']]);
  });
});

describe('a server without users', () => {
  const CHROME = 'Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0 Safari/537.36';
  const get = async (sql: string, headers: Record<string, string>) =>
    (await rawRequest(`${open.url}/v1/sql?${new URLSearchParams({ sql })}`, { headers })).status;

  test.each<[string, Record<string, string>]>([
    ['an image on another site', { 'sec-fetch-site': 'cross-site', 'user-agent': CHROME }],
    ['a page on another port', { 'sec-fetch-site': 'same-site', origin: 'http://127.0.0.1:1' }],
    ['a sandboxed frame', { origin: 'null' }],
    ['an image that names 0.0.0.0, and so has no Sec-Fetch-Site', { host: '0.0.0.0:4000', 'user-agent': CHROME }],
    ['a link on a plain HTTP site', { 'user-agent': CHROME, referer: 'http://other.example/' }],
    ['a page whose name was pointed here', { host: 'other.example:4000', origin: 'http://other.example:4000' }],
    ['the same with no sign of a browser', { host: 'other.example:4000' }],
    ['a name that only starts like a private one', { host: 'localhost.other.example' }],
    ['a redirect from a link in a mail', { 'sec-fetch-site': 'none', 'user-agent': CHROME }],
  ])('runs no change for %s', async (_, headers) => {
    expect(await get('DROP TABLE kept', headers)).toBe(403);
    expect((await rawRequest(`${open.url}/v1/sql`, { headers }, 'sql=DROP TABLE kept')).status).toBe(403);
    expect((await rawRequest(`${open.url}/v1/influxdb/write`, { headers }, 'planted value=1')).status).toBe(403);
    expect(await database.sql("SHOW TABLES WHERE tables IN ('kept', 'planted')")).toEqual([['kept']]);
  });

  test.each<[string, Record<string, string>]>([
    ['curl', { 'user-agent': 'curl/8.5.0' }],
    ['PowerShell', { 'user-agent': 'Mozilla/5.0 (Windows NT 10.0; en-US) PowerShell/7.4.1' }],
    ['a client that sends credentials anyway', basic('admin')],
    ['another container', { host: 'millrace:4000' }],
    ['a container on this machine', { host: 'host.docker.internal:4000' }],
    ['IPv6', { host: '[::1]:4000' }],
    ['an allowed name', { host: 'metrics.example.com.' }],
    ['its own page', { 'sec-fetch-site': 'same-origin', 'user-agent': CHROME }],
    ['its own page on plain HTTP', { host: '10.0.0.5:4000', origin: 'http://10.0.0.5:4000', 'user-agent': CHROME }],
    ['the address bar', { 'sec-fetch-site': 'none', 'user-agent': CHROME }],
  ])('answers %s', async (_, headers) => {
    expect(await get('SELECT * FROM kept', headers)).toBe(200);
  });
});
