import { afterAll, beforeAll, expect, test } from 'vitest';
import { EPOCH, exportOf, pairs, spanId, spanOf, traceId } from '../support/otlp.ts';
import { startTelemetry, type Telemetry } from '../support/telemetry.ts';

let server: Telemetry;
const micros = (seconds: number) => Number(EPOCH / 1000n) + seconds * 1e6;

async function get(path: string, headers = {}) {
  const response = await fetch(`${server.url}/v1/jaeger/api/${path}`, { headers });
  return { status: response.status, ...(await response.json()) };
}

beforeAll(async () => {
  server = await startTelemetry();
  const send = (service: string, spans: object[]) =>
    server.send(
      'traces',
      'protobuf',
      exportOf('traces', spans, { 'service.name': service, zone: 'north' }, { name: 'lib' }),
    );
  await send('shop/web', [
    spanOf(1, { code: 200n, ratio: 0.5, cached: true, big: 2n ** 60n, list: ['a'] }, { name: 'GET /', kind: 2 }),
    spanOf(2, { code: 500n, note: "it's" }, { name: 'GET /', kind: 2, status: { code: 2, message: 'broke' } }),
    spanOf(3, { code: 'none' }, { name: 'tick', endTimeUnixNano: String(EPOCH + 5_000_000_000n) }),
    spanOf(4, {}, { name: 'old', traceId: 'abc'.padStart(32, '0') }),
  ]);
  const child = spanOf(
    60,
    {},
    {
      traceId: traceId(1),
      parentSpanId: spanId(1),
      name: 'SELECT',
      kind: 3,
      events: [{ name: 'retry', timeUnixNano: String(EPOCH + 1500n), attributes: pairs({ n: 2n }) }],
      links: [{ traceId: traceId(2), spanId: spanId(2) }],
    },
  );
  // As an exporter does when a reply is lost.
  for (const _ of [1, 2]) await send('db', [child]);
});
afterAll(() => server.close());

test('lists services and their operations', async () => {
  expect(await get('services')).toEqual({
    status: 200,
    data: ['db', 'shop/web'],
    total: 2,
    limit: 0,
    offset: 0,
    errors: null,
  });
  expect((await get(`services?start=${micros(30)}`)).data).toEqual(['db']);
  for (const name of ['shop%2Fweb', 'shop/web'])
    expect((await get(`services/${name}/operations`)).data).toEqual(['GET /', 'old', 'tick']);
  expect((await get('operations?service=shop/web&spanKind=server')).data).toEqual([
    { name: 'GET /', spanKind: 'server' },
  ]);
  expect((await get('operations?service=nobody')).data).toEqual([]);
});

test("gives one trace in Jaeger's model, with each span once", async () => {
  const text = (key: string, value: string) => ({ key, type: 'string', value });
  const shared = { traceID: traceId(1), duration: 1000, warnings: null };
  expect((await get(`traces/${traceId(1).toUpperCase()}`)).data).toEqual([
    {
      traceID: traceId(1),
      warnings: null,
      processes: {
        p1: { serviceName: 'shop/web', tags: [text('zone', 'north')] },
        p2: { serviceName: 'db', tags: [text('zone', 'north')] },
      },
      spans: [
        {
          ...shared,
          spanID: spanId(1),
          operationName: 'GET /',
          processID: 'p1',
          startTime: micros(1),
          references: [],
          logs: [],
          tags: [
            { key: 'code', type: 'int64', value: 200 },
            { key: 'ratio', type: 'float64', value: 0.5 },
            { key: 'cached', type: 'bool', value: true },
            { key: 'big', type: 'int64', value: '1152921504606846976' },
            text('list', '["a"]'),
            text('span.kind', 'server'),
            text('otel.scope.name', 'lib'),
          ],
        },
        {
          ...shared,
          spanID: spanId(60),
          operationName: 'SELECT',
          processID: 'p2',
          startTime: micros(60),
          references: [
            { refType: 'CHILD_OF', traceID: traceId(1), spanID: spanId(1) },
            { refType: 'FOLLOWS_FROM', traceID: traceId(2), spanID: spanId(2) },
          ],
          logs: [{ timestamp: micros(0) + 1, fields: [text('event', 'retry'), { key: 'n', type: 'int64', value: 2 }] }],
          tags: [text('span.kind', 'client'), text('otel.scope.name', 'lib')],
        },
      ],
    },
  ]);
});

test('shows a failure and an overflowed attribute as tags', async () => {
  const tags = async (n: number) =>
    Object.fromEntries((await get(`traces/${traceId(n)}`)).data[0].spans[0].tags.map(({ key, value }) => [key, value]));
  expect(await tags(2)).toMatchObject({ error: true, 'otel.status_code': 'ERROR', 'otel.status_description': 'broke' });
  expect(await tags(3)).toEqual({ code: 'none', 'otel.scope.name': 'lib' });
});

test('finds a trace by an id without its leading zeros, and several at once', async () => {
  expect((await get('traces/abc')).data[0].spans[0].operationName).toBe('old');
  const { data, errors } = await get(`traces?traceID=${traceId(2)}&traceID=${traceId(1)}&traceID=1`);
  expect(data.map(({ traceID }) => traceID)).toEqual([traceId(2), traceId(1)]);
  expect(errors).toEqual([{ code: 404, msg: 'trace not found', traceID: '1'.padStart(32, '0') }]);
});

test.each([
  ['', [4, 3, 2, 1]],
  ['limit=2', [4, 3]],
  ['operation=GET+/', [2, 1]],
  [`start=${micros(2)}&end=${micros(3)}&lookback=custom`, [3, 2]],
  [`end=${micros(3)}&lookback=1s`, [3, 2]],
  ['start=0&end=99999999999999999999&minDuration=&tags=', [4, 3, 2, 1]],
  ['minDuration=1.5s', [3]],
  ['maxDuration=1000us&operation=tick', []],
  ['tags={"error":"true"}', [2]],
  ['tags={"code":200,"cached":true,"ratio":"0.5"}', [1]],
  ['tags={"code":"none"}', [3]],
  ['tags={"note":"it\'s"}', [2]],
  ['tags={"list":"[\\"a\\"]"}', [1]],
  ['tags={"unknown":"x"}', []],
  ['tag=zone:north&tag=span.kind:server&tag=error:false', [1]],
])('a search for %s finds the traces %j, newest first', async (query, expected) => {
  const { data } = await get(`traces?service=shop/web&${query}`);
  expect(data.map(({ spans }) => spans[0].spanID)).toEqual(expected.map(spanId));
});

test("a search gives all of a trace's spans, also those outside its period", async () => {
  const { data } = await get(`traces?service=db&start=${micros(59)}`);
  expect(data.map(({ spans }) => spans.length)).toEqual([2]);
});

test('counts the calls between services', async () => {
  expect((await get(`dependencies?endTs=${micros(100) / 1000}&lookback=3600000`)).data).toEqual([
    { parent: 'shop/web', child: 'db', callCount: 1 },
  ]);
});

test('a table that no span has made yet is empty', async () => {
  expect(await get('services', { 'x-greptime-trace-table-name': 'later' })).toMatchObject({ status: 200, data: [] });
});

test.each([
  ['traces/ffff', 404, 'trace not found'],
  ['traces/xyz', 400, 'hexadecimal'],
  ['traces', 400, '"service" is required'],
  ['traces?service=db&minDuration=soon', 400, 'a duration'],
  ['traces?service=db&tags=[1]', 400, 'a JSON object'],
  ['traces?service=db&start=yesterday', 400, 'a whole number'],
  ['services?db=none', 400, 'no database'],
])("%s is a %i in Jaeger's shape", async (path, status, words) => {
  expect(await get(path)).toMatchObject({
    status,
    data: null,
    errors: [{ code: status, msg: expect.stringContaining(words) }],
  });
});

test('a table that holds no spans is refused by name', async () => {
  await server.sql('CREATE TABLE other (ts TIMESTAMP TIME INDEX)');
  expect((await get('services', { 'x-greptime-trace-table-name': 'other' })).errors[0].msg).toContain(
    '"other" is not a trace table',
  );
});
