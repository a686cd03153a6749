import { gzipSync } from 'node:zlib';
import { snappyCompress } from 'hyparquet-writer/src/snappy.js';
import protobuf from 'protobufjs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { parseLabels } from '../../layers/engine/ingest/loki/labels.ts';
import { type LogServer, startLogServer } from '../support/logs.ts';

let server: LogServer;
beforeAll(async () => {
  server = await startLogServer();
});
afterAll(() => server.close());

const Push = protobuf
  .parse(`syntax = "proto3";
    message Time { int64 seconds = 1; int32 nanos = 2; }
    message Pair { string name = 1; string value = 2; }
    message Entry { Time time = 1; bytes line = 2; repeated Pair metadata = 3; }
    message Stream { string labels = 1; repeated Entry entries = 2; uint64 hash = 3; }
    message Push { repeated Stream streams = 1; }`)
  .root.lookupType('Push');

const push = (body: string | Uint8Array, headers: Record<string, string>) =>
  server.send('POST', '/v1/loki/api/v1/push', body, { headers });
const pushJson = (table: string, streams: unknown, headers = {}) =>
  push(JSON.stringify({ streams }), {
    'content-type': 'application/json',
    'x-greptime-log-table-name': table,
    ...headers,
  });
const pushProtobuf = (table: string, streams: unknown, headers = {}) =>
  push(snappyCompress(Push.encode({ streams }).finish()), {
    'content-type': 'application/x-protobuf',
    'x-greptime-log-table-name': table,
    ...headers,
  });
const entry = (nanos: number, line: string | Buffer, metadata: object[] = []) => ({
  time: { seconds: 1_700_000_000, nanos },
  line: Buffer.from(line),
  metadata,
});
const at = (nanos: number) => 1_700_000_000n * 10n ** 9n + BigInt(nanos);

test('both encodings give one table, with a tag for each label', async () => {
  await pushJson('json', [
    {
      stream: { job: 'api', env: 'prod' },
      values: [
        [`${at(1)}`, 'one', { trace: 't1' }],
        [`${at(2)}`, 'twö'],
      ],
    },
    { stream: { job: 'db' }, values: [[`${at(3)}`, '']] },
  ]);
  await pushProtobuf('proto', [
    {
      labels: '{job="api", env="prod"}',
      hash: 5,
      entries: [entry(1, 'one', [{ name: 'trace', value: 't1' }]), entry(2, 'twö')],
    },
    { labels: '{job="db"}', entries: [entry(3, '')] },
  ]);
  for (const table of ['json', 'proto']) {
    expect(await server.schema(table)).toEqual([
      'greptime_timestamp TimestampNanosecond TIMESTAMP',
      'line String',
      'structured_metadata Json',
      'env String TAG',
      'job String TAG',
    ]);
    expect(await server.sql(`SELECT * FROM "${table}" ORDER BY 1`)).toEqual([
      [at(1), 'one', '{"trace":"t1"}', 'prod', 'api'],
      [at(2), 'twö', '{}', 'prod', 'api'],
      [at(3), '', '{}', null, 'db'],
    ]);
  }
});

test('lines of one stream and time are all kept, in loki_logs unless a table is named', async () => {
  const body = JSON.stringify({
    streams: [
      {
        stream: { line: '9' },
        values: [
          ['1', 'a'],
          ['1', 'b'],
        ],
      },
    ],
  });
  const reply = await push(gzipSync(body), { 'content-type': 'application/json', 'content-encoding': 'gzip' });
  expect(reply.json.output).toEqual([{ affectedrows: 2 }]);
  expect(await server.sql('SELECT line, loki_label_line FROM loki_logs ORDER BY 1')).toEqual([
    ['a', '9'],
    ['b', '9'],
  ]);
});

test("a pipeline sees prefixed fields, and keeps the entry's time", async () => {
  await server.upload('levels', 'processors: [dissect: {field: loki_line, pattern: "%{level}: %{text}"}]');
  const streams = [{ stream: { job: 'api' }, values: [[`${at(5)}`, 'WARN: slow', { user: 'u' }]] }];
  await pushJson('piped', streams, { 'x-greptime-pipeline-name': 'levels' });
  expect(
    await server.sql('SELECT level, text, loki_label_job, loki_metadata_user, greptime_timestamp FROM piped'),
  ).toEqual([['WARN', 'slow', 'api', 'u', at(5)]]);
});

test('an entry that is not UTF-8 is named, and the others are stored', async () => {
  const streams = [{ labels: '{}', entries: [entry(1, 'good'), entry(2, Buffer.from([0x63, 0xe9]))] }];
  const reply = await pushProtobuf('bytes', streams);
  expect([reply.status, reply.error]).toEqual([
    400,
    expect.stringMatching(/Stream 1, entry 2: .*UTF-8.*stored: 1, left out: 1/),
  ]);
  expect(await server.sql('SELECT line FROM bytes')).toEqual([['good']]);
  expect((await pushProtobuf('bytes', streams, { 'x-greptime-pipeline-params': 'skip_error=true' })).status).toBe(200);
});

test('a malformed entry or stream costs no other', async () => {
  const json = await pushJson('malformed', [
    {
      stream: { job: 'a' },
      values: [
        ['1', 'first'],
        ['noon', 'bad time'],
      ],
    },
    { stream: { ['x'.repeat(1025)]: 'b' }, values: [['2', 'long label']] },
    { stream: [], values: [['3', 'no labels']] },
  ]);
  expect([json.status, json.error]).toEqual([400, expect.stringMatching(/entry 2: .*stored: 1, left out: 3/)]);
  const proto = await pushProtobuf('malformed', [
    { labels: '{job}', entries: [entry(1, 'bad labels')] },
    { labels: '{job="a"}', entries: [entry(2, 'second')] },
  ]);
  expect([proto.status, proto.error]).toEqual([400, expect.stringMatching(/the labels .*stored: 1, left out: 1/)]);
  expect(await server.sql('SELECT line FROM malformed ORDER BY 1')).toEqual([['first'], ['second']]);
});

test.each([
  [{}, 'the array "streams"'],
  [[{ stream: [] }], 'Stream 1, entry 1: a stream has'],
  [[{ values: [['now', 'x']] }], 'Stream 1, entry 1: an entry is'],
  [[{ values: [['99999999999999999999', 'x']] }], 'not from 1678 to 2261'],
])('the push %j is refused', async (streams, error) => {
  expect(await pushJson('refused', streams)).toMatchObject({ status: 400, error: expect.stringContaining(error) });
});

test('protobuf that is not in snappy is refused', async () => {
  expect((await push('{"streams":[]}', { 'content-type': 'application/x-protobuf' })).error).toContain('snappy');
});

test('labels are unquoted as Go quotes them', () => {
  const labels = parseLabels(Buffer.from(String.raw` {a="x\"y\\", b = "\t\u00e9\xc3\xa9\101é,}", "c.d"="", } `));
  expect(labels).toEqual(new Map(Object.entries({ a: 'x"y\\', b: '\tééAé,}', 'c.d': '' })));
});

test.each([String.raw`C:\dir`, 'C:\\users\\x', String.raw`\d+\.log`, String.raw`it\'s`, String.raw`\U00110000`])(
  'the label value %s keeps the backslashes that begin no escape',
  (value) => {
    expect(parseLabels(Buffer.from(`{a="${value}"}`))).toEqual(new Map([['a', value]]));
  },
);

test.each(['a="b"', '{a}', '{a="b}', '{a="b" c="d"}', '{a="\\xff"}', '{a="b"} x'])(
  'the labels %s are refused',
  (text) => {
    expect(parseLabels(Buffer.from(text))).toMatch(/^the labels .* are not of the form/);
  },
);
