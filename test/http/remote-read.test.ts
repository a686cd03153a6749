import { afterAll, beforeAll, expect, test } from 'vitest';
import { errorOf } from '../support/http-client.ts';
import { bitsOf, encodeRemote, readResults, STALE, snappyPost, writeV1 } from '../support/remote-write.ts';
import { startTelemetry, type Telemetry } from '../support/telemetry.ts';

let server: Telemetry;

beforeAll(async () => {
  server = await startTelemetry();
  const series = [
    {
      labels: { __name__: 'up', job: 'b' },
      samples: [
        [-1000, 1],
        [1000, Number.NaN],
        [2000, STALE],
        [2001, 4],
      ],
    },
    { labels: { __name__: 'up', job: 'a', Zone: 'z' }, samples: [[1000, 2]] },
    { labels: { __name__: 'down', job: 'a' }, samples: [[1000, 3]] },
  ];
  await fetch(`${server.url}/v1/prometheus/write`, snappyPost(writeV1(series)));
});
afterAll(() => server.close());

const OPERATORS = ['=', '!=', '=~', '!~'];
const query = (...matchers: string[][]) => ({
  start: -1000,
  end: 2000,
  matchers: matchers.map(([name, operator, value]) => ({ name, type: OPERATORS.indexOf(operator), value })),
});
const read = (request: object) =>
  fetch(`${server.url}/v1/prometheus/read`, snappyPost(encodeRemote('ReadRequest', request)));

test('gives sorted series with their samples bit for bit, both ends of the range included', async () => {
  expect(await readResults(await read({ queries: [query(['__name__', '=', 'up'])], accepted: [1, 0] }))).toEqual([
    [
      { labels: 'Zone=z,__name__=up,job=a', samples: [[1000, bitsOf(2)]] },
      {
        labels: '__name__=up,job=b',
        samples: [
          [-1000, bitsOf(1)],
          [1000, bitsOf(Number.NaN)],
          [2000, STALE],
        ],
      },
    ],
  ]);
});

test('answers each query in turn, with every kind of matcher', async () => {
  const queries = [
    query(['job', '=', 'a'], ['Zone', '=', '']),
    query(['__name__', '=', 'missing']),
    query(['__name__', '=~', 'u.|own'], ['job', '!=', 'a']),
    query(['__name__', '!~', 'd.*'], ['job', '=~', 'a']),
  ];
  const results = await readResults(await read({ queries }));
  expect(results.map((series) => series.map(({ labels }) => labels))).toEqual([
    ['__name__=down,job=a'],
    [],
    ['__name__=up,job=b'],
    ['Zone=z,__name__=up,job=a'],
  ]);
});

test('reads any table, with one sample for each millisecond', async () => {
  await fetch(`${server.url}/v1/influxdb/write`, { method: 'POST', body: 'fine v=1 1000001\nfine v=2 1000002' });
  expect(await readResults(await read({ queries: [query(['__name__', '=', 'fine'])] }))).toEqual([
    [{ labels: '__name__=fine', samples: [[1, bitsOf(2)]] }],
  ]);
});

test.each([
  ['streamed chunks alone', { accepted: [1] }, 'accept SAMPLES'],
  ['a bad pattern', { queries: [query(['job', '=~', '('])] }, 'RE2'],
  ['an unknown kind of matcher', { queries: [{ matchers: [{ type: 9, name: 'job' }] }] }, 'unknown type 9'],
])('refuses %s', async (_, request, words) => {
  const response = await read(request);
  expect([response.status, await errorOf(response)]).toEqual([400, expect.stringContaining(words)]);
});
