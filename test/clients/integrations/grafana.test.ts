import mysql from 'mysql2/promise';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { exportOf, otlpPost, spanOf, traceId } from '../../support/otlp.ts';
import { ADMIN, type Documented, login, startDocumented } from './snippets.ts';

/** On a whole minute, just before the first span. */
const FROM = 1_699_999_980;
const TO = FROM + 120;
let server: Documented;

beforeAll(async () => {
  server = await startDocumented();
  const lines = `cpu,host=a usage_user=1 ${FROM}\ncpu,host=a usage_user=3 ${FROM + 30}\ncpu,host=a usage_user=5 ${FROM + 60}`;
  await server.write(lines, { query: { precision: 's' }, headers: ADMIN });
  const spans = exportOf('traces', [spanOf(1, { route: '/pay' })], { 'service.name': 'shop' });
  await fetch(`${server.url}/v1/otlp/v1/traces`, otlpPost('traces', 'protobuf', spans, ADMIN));
});
afterAll(() => server.close());

const sourceOf = (type: string) => parse(server.snippet('datasources:')).datasources.find((one) => one.type === type);

async function dataOf(type: string, request: string): Promise<unknown> {
  const { url, basicAuthUser, secureJsonData } = sourceOf(type);
  const [method, path, query] = request.split(/[ ?]/);
  const parameters = new URLSearchParams(query);
  const headers = { ...login(basicAuthUser, secureJsonData.basicAuthPassword), 'user-agent': 'Grafana/12.0.0' };
  const response = await (method === 'GET'
    ? fetch(`${url}${path}?${parameters}`, { headers })
    : fetch(`${url}${path}`, { method, headers, body: parameters }));
  expect(response.status).toBe(200);
  return (await response.json()).data;
}

const RANGE = `start=${FROM}&end=${TO}`;
const MICROS = `start=${FROM * 1e6}&end=${TO * 1e6}`;

test.each<[string, unknown]>([
  ['POST /api/v1/query?query=1%2B1&time=4', { resultType: 'scalar', result: [4, '2'] }],
  ['GET /api/v1/status/buildinfo', { version: '3.0.0' }],
  ['GET /api/v1/rules', { groups: [] }],
  ['GET /api/v1/metadata?limit=40000', {}],
  [`POST /api/v1/query_exemplars?query=test&${RANGE}`, []],
  [`GET /api/v1/label/__name__/values?${RANGE}&limit=40000`, expect.arrayContaining(['cpu'])],
  [`POST /api/v1/labels?match[]={__name__="cpu"}&${RANGE}&limit=40000`, expect.arrayContaining(['host'])],
  [`POST /api/v1/series?match[]={__name__!="",host="a"}&${RANGE}&limit=40000`, [{ __name__: 'cpu', host: 'a' }]],
  [
    `POST /api/v1/query_range?query=sum(cpu)&start=${FROM}&end=${FROM}&step=0.5`,
    { result: [{ values: [[FROM, '1']] }] },
  ],
])('the Prometheus data source gets its answer to %s', async (request, data) => {
  expect({ data: await dataOf('prometheus', request) }).toMatchObject({ data });
});

const TRACES = [{ traceID: traceId(1), spans: [{ duration: 1000 }], processes: { p1: { serviceName: 'shop' } } }];

test.each<[string, unknown]>([
  ['GET /api/services', ['shop']],
  ['GET /api/services/shop/operations', ['span 1']],
  [`GET /api/traces?service=shop&tags={"route":"/pay"}&minDuration=1ms&limit=20&${MICROS}`, TRACES],
  [`GET /api/traces/${traceId(1)}?${MICROS}`, TRACES],
  [`GET /api/dependencies?endTs=${TO * 1000}&lookback=120000`, []],
])('the Jaeger data source gets its answer to %s', async (request, data) => {
  expect(await dataOf('jaeger', request)).toMatchObject(data as object);
});

describe("the page's panel", () => {
  const SERIES = [
    [FROM, 'a', 2],
    [FROM + 60, 'a', 5],
  ];

  function connectionOf(type: string) {
    const { url, user, jsonData, secureJsonData } = sourceOf(type);
    const [host, port] = url.split(':');
    return { host, port: Number(port), user, password: secureJsonData.password, database: jsonData.database };
  }

  const panel = (group: string, filter: string) =>
    server
      .snippet('$__timeFilter')
      .replace(/\$__timeGroupAlias\((\w+), 1m\)/, `${group} AS "time"`)
      .replace(/\$__timeFilter\((\w+)\)/, `$1 BETWEEN ${filter}`);

  test("runs as the PostgreSQL data source expands it, after its driver's ping", async () => {
    const client = new pg.Client(connectionOf('postgres'));
    await client.connect();
    expect((await client.query('-- ping')).rows).toEqual([]);
    const [from, to] = [FROM, TO + 0.123].map((seconds) => new Date(seconds * 1000).toISOString());
    const text = panel('floor(extract(epoch from $1)/60)*60', `'${from}' AND '${to}'`);
    expect((await client.query({ text, rowMode: 'array' })).rows).toEqual(SERIES);
    await client.end();
  });

  test.each([`FROM_UNIXTIME(${FROM})`, 'DATE_ADD(FROM_UNIXTIME(0), INTERVAL -3600 SECOND)'])(
    'runs as the MySQL data source expands it, from %s',
    async (from) => {
      const client = await mysql.createConnection({ ...connectionOf('mysql'), charset: 'utf8mb4_unicode_ci' });
      await client.ping();
      const sql = panel('UNIX_TIMESTAMP($1) DIV 60 * 60', `${from} AND FROM_UNIXTIME(${TO})`);
      expect((await client.query({ sql, rowsAsArray: true }))[0]).toEqual(SERIES);
      await client.end();
    },
  );
});
