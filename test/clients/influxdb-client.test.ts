import { InfluxDB, Point, setLogger, type WriteOptions } from '@influxdata/influxdb-client';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type Server, startServer } from '../support/server.ts';

let server: Server;

beforeAll(async () => {
  setLogger({ error() {}, warn() {} });
  server = await startServer();
});

afterAll(() => server.close());

function send(points: Point[], precision: 'ns' | 'ms' = 'ns', options: Partial<WriteOptions> = {}): Promise<void> {
  const client = new InfluxDB({ url: `${server.url}/v1/influxdb`, token: 'user:password' });
  const api = client.getWriteApi('any', 'public', precision, { maxRetries: 0, batchSize: 10_000, ...options });
  api.writePoints(points);
  return api.close();
}

test("InfluxDB's client writes every type of field, and names that need escapes", async () => {
  const point = new Point('lab bench,1')
    .tag('site name', 'a=b, c')
    .floatField('float', -1.5e-7)
    .intField('int', -42)
    .uintField('uint', '18446744073709551615')
    .booleanField('flag', true)
    .stringField('text', 'two\nlines, "quoted" \\ 温')
    .timestamp('1700000000123456789');
  await send([point]);
  expect(await (await server.sql('SELECT * FROM "lab bench,1"', { query: { format: 'json' } })).text()).toContain(
    String.raw`{"site name":"a=b, c","flag":true,"float":-1.5e-7,"int":-42,"text":"two\nlines, \"quoted\" \\ 温",` +
      '"uint":18446744073709551615,"greptime_timestamp":1700000000123456789}',
  );
});

test('it writes a large batch with gzip and default tags', async () => {
  const points = Array.from({ length: 5000 }, (_, row) =>
    new Point('batch').intField('n', row).timestamp(new Date(row)),
  );
  await send(points, 'ms', { gzipThreshold: 1, defaultTags: { region: 'north' } });
  expect(await server.rows('SELECT region, count(*), max(greptime_timestamp) FROM batch GROUP BY region')).toEqual([
    ['north', 5000, 4999e6],
  ]);
});

test('it shows the line and the cause of a refusal', async () => {
  await expect(
    send([new Point('typed').floatField('v', 1), new Point('typed').stringField('v', 'high')]),
  ).rejects.toMatchObject({
    statusCode: 400,
    code: 'invalid',
    message: expect.stringContaining('Line 2: the field "v" of "typed" has the type Float64'),
  });
});

test("an edge worker's points, posted one by one with fetch, all land in a table that was made for them", async () => {
  await server.rows(`CREATE TABLE IF NOT EXISTS edge_hits (
    ts TIMESTAMP(9) TIME INDEX, site STRING, verb STRING, route STRING, status BIGINT, millis DOUBLE, agent STRING,
    PRIMARY KEY (site, verb)
  ) WITH (ttl = '30d', append_mode = 'true')`);
  const now = BigInt(Date.now()) * 1_000_000n;
  const hit = (status: number) => {
    const point = new Point('edge_hits').tag('site', 'OSL').tag('verb', 'GET').intField('status', status);
    return fetch(`${server.url}/v1/influxdb/api/v2/write?org=greptime&bucket=public&precision=ns`, {
      method: 'POST',
      headers: { 'Content-Type': 'text/plain; charset=utf-8' },
      body: point.floatField('millis', 2).stringField('route', '').timestamp(String(now)).toLineProtocol(),
    });
  };
  expect((await Promise.all([200, 200, 404].map(hit))).map(({ status }) => status)).toEqual([204, 204, 204]);
  expect(
    await server.rows(
      'SELECT site, route, status, millis, agent FROM edge_hits WHERE ts > now() - INTERVAL 1 HOUR ORDER BY status',
    ),
  ).toEqual([
    ['OSL', '', 200, 2, null],
    ['OSL', '', 200, 2, null],
    ['OSL', '', 404, 2, null],
  ]);
});
