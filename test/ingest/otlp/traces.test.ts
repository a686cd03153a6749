import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { failure } from '../../../layers/engine/errors/error.ts';
import { createIngestApp } from '../../../layers/engine/http/ingest-app.ts';
import {
  ACCEPTED,
  ENCODINGS,
  EPOCH,
  exportOf,
  otlpPost,
  otlpReply,
  pairs,
  spanId,
  spanOf,
  toProtobuf,
  traceId,
} from '../../support/otlp.ts';
import { startTelemetry, type Telemetry } from '../../support/telemetry.ts';

let server: Telemetry;
beforeAll(async () => {
  server = await startTelemetry();
});
afterAll(() => server.close());

const post = async (init: RequestInit) => otlpReply(await fetch(`${server.url}/v1/otlp/v1/traces`, init));

describe.each(ENCODINGS)('traces in %s', (encoding) => {
  const send = (table: string, spans: object[], resource = {}, headers = {}) =>
    server.send('traces', encoding, exportOf('traces', spans, resource), {
      'x-greptime-trace-table-name': `${encoding}_${table}`,
      ...headers,
    });
  const column = async (table: string, name: string) =>
    (await server.sql(`SELECT "${name}" FROM ${encoding}_${table} ORDER BY span_id`)).flat();

  test('with a fixed schema, a span with a new attribute costs no other', async () => {
    await send('closed', [spanOf(1, { a: 1n })]);
    const hints = { 'x-greptime-hints': 'auto_create_table=false, wait=visible' };
    const reply = await send('closed', [spanOf(2, { a: 2n }), spanOf(3, { b: 3n })], {}, hints);
    expect(reply).toEqual({ status: 200, rejected: 1, message: expect.stringContaining('span_attributes.b') });
    expect(await column('closed', 'span_attributes.a')).toEqual([1n, 2n]);
  });

  test('a span is one row, with a column for each attribute', async () => {
    const attributes = {
      text: 'é',
      big: 2n ** 63n - 1n,
      ratio: 0.5,
      flag: false,
      list: [1n, 'a'],
      map: { k: null },
      raw: Uint8Array.of(255),
      unset: null,
    };
    const span = spanOf(1, attributes, {
      traceId: traceId(1).toUpperCase(),
      parentSpanId: spanId(9),
      kind: 2,
      traceState: 'k=v',
      status: { code: 2, message: 'broke' },
      startTimeUnixNano: '1700000000123456789',
      endTimeUnixNano: '1700000000123456790',
      events: [{ name: 'retry', timeUnixNano: '1700000000123456789', attributes: pairs({ n: 2n }) }],
      links: [{ traceId: traceId(2), spanId: spanId(2) }],
    });
    const scope = { name: 'lib', version: '1', attributes: pairs({ s: 1n }) };
    const request = exportOf('traces', [span], { 'service.name': 'cart', 'host.name': 'h' }, scope);
    expect(await server.send('traces', encoding, request, { 'x-greptime-trace-table-name': encoding })).toEqual(
      ACCEPTED,
    );
    expect(await server.objects(`SELECT * FROM "${encoding}"`)).toEqual([
      {
        timestamp: 1700000000123456789n,
        timestamp_end: 1700000000123456790n,
        duration_nano: 1n,
        trace_id: traceId(1),
        span_id: spanId(1),
        parent_span_id: spanId(9),
        span_kind: 'SPAN_KIND_SERVER',
        span_name: 'span 1',
        span_status_code: 'STATUS_CODE_ERROR',
        span_status_message: 'broke',
        trace_state: 'k=v',
        scope_name: 'lib',
        scope_version: '1',
        service_name: 'cart',
        'span_attributes.text': 'é',
        'span_attributes.big': 2n ** 63n - 1n,
        'span_attributes.ratio': 0.5,
        'span_attributes.flag': false,
        'span_attributes.list': '[1,"a"]',
        'span_attributes.map': '{"k":null}',
        'span_attributes.raw': '/w==',
        'scope_attributes.s': 1n,
        'resource_attributes.host.name': 'h',
        span_events: '[{"name":"retry","time":"2023-11-14 22:13:20.123456789+0000","attributes":{"n":2}}]',
        span_links: `[{"trace_id":"${traceId(2)}","span_id":"${spanId(2)}","trace_state":"","attributes":{}}]`,
      },
    ]);
  });

  test.each([
    ['float_first', [0.5, 1n]],
    ['integer_first', [1n, 0.5]],
  ])('an attribute that is a fraction and an integer is stored both times: %s', async (table, values) => {
    const spans = values.map((value, n) => spanOf(n, { v: value }));
    expect(await send(`${table}_together`, spans)).toEqual(ACCEPTED);
    for (const span of spans) expect(await send(`${table}_apart`, [span])).toEqual(ACCEPTED);
    for (const how of ['together', 'apart'])
      expect(await column(`${table}_${how}`, 'span_attributes.v')).toEqual(values.map(Number));
  });

  test('a value that its column cannot hold goes to the JSON column, and the sender is told', async () => {
    const reply = await send('mixed', [
      spanOf(1, { size: 5n }),
      spanOf(2, { size: 'large', other: 1n }),
      spanOf(3, { size: '7' }),
    ]);
    expect(reply).toEqual({
      status: 200,
      rejected: 0,
      message: expect.stringMatching(/"span_attributes.size".*overflow_attributes/),
    });
    await send('mixed', [spanOf(4, { size: 2n ** 60n + 1n }), spanOf(5, { size: [1n] })]);
    await send('mixed', [spanOf(6, { size: 0.5 })]);
    expect(await column('mixed', 'span_attributes.size')).toEqual([5n, null, 7n, 2n ** 60n + 1n, null, null]);
    const held = (json: string) => `{"span_attributes.size":${json}}`;
    expect(await column('mixed', 'overflow_attributes')).toEqual([
      null,
      held('"large"'),
      null,
      null,
      held('[1]'),
      held('0.5'),
    ]);
  });

  test('a column of text takes the spelling of a number or a boolean', async () => {
    expect(
      await send(
        'text',
        ['large', 5n, true].map((size, n) => spanOf(n, { size })),
      ),
    ).toEqual(ACCEPTED);
    expect(await column('text', 'span_attributes.size')).toEqual(['large', '5', 'true']);
  });

  test('racing requests that disagree on a type lose nothing', async () => {
    const replies = await Promise.all([1n, 'a', true, [1n], 0.5].map((v, n) => send('raced', [spanOf(n, { v })])));
    expect(replies.map(({ status, rejected }) => [status, rejected])).toEqual(Array(5).fill([200, 0]));
    const kept = `SELECT count("span_attributes.v") + count(overflow_attributes) FROM ${encoding}_raced`;
    expect(await server.sql(kept)).toEqual([[5n]]);
  });

  test('attributes past the limit on columns, or with too long a key, go to the JSON column', async () => {
    const many = Object.fromEntries(Array.from({ length: 600 }, (_, n) => [`k${n}`, BigInt(n)]));
    await send('wide', [spanOf(1, { ['x'.repeat(2000)]: 'long', ...many })]);
    await send('wide', [spanOf(2, { k0: 5n, late: 'yes' })]);
    expect(await server.sql(`DESC TABLE ${encoding}_wide`)).toHaveLength(512);
    const [first, second] = await server.objects(`SELECT * FROM ${encoding}_wide ORDER BY span_id`);
    const all = { ...first, ...JSON.parse(first.overflow_attributes) };
    expect(Object.keys(many).map((key) => BigInt(all[`span_attributes.${key}`]))).toEqual(Object.values(many));
    expect(all[`span_attributes.${'x'.repeat(2000)}`]).toBe('long');
    expect(second).toMatchObject({ 'span_attributes.k0': 5n, overflow_attributes: '{"span_attributes.late":"yes"}' });
  });

  test('keys are ordinary text, and the last of a repeated key counts', async () => {
    const keys = ['__proto__', 'Key', 'key', 'a"b', '', 'key'];
    await send('keys', [
      spanOf(
        1,
        {},
        { attributes: keys.map((key, n) => ({ key, value: n === 2 ? { boolValue: true } : { intValue: n } })) },
      ),
    ]);
    const [row] = await server.objects(`SELECT * FROM ${encoding}_keys`);
    expect(keys.map((key) => row[`span_attributes.${key}`])).toEqual([0n, 1n, 5n, 3n, 4n, 5n]);
  });

  test('spans that cannot be stored are counted, and if none can the request fails', async () => {
    const bad = [
      spanOf(2, {}, { traceId: 'abcd' }),
      spanOf(3, {}, { spanId: '' }),
      spanOf(4, {}, { endTimeUnixNano: String(2n ** 63n) }),
    ];
    const backwards = spanOf(1, {}, { endTimeUnixNano: String(EPOCH), parentSpanId: spanId(0) });
    expect(await send('bad', [...bad, backwards])).toEqual({
      status: 200,
      rejected: 3,
      message: expect.stringMatching(/trace id.*span id.*2262/),
    });
    expect(
      await server.sql(`SELECT span_id, duration_nano, parent_span_id, service_name FROM ${encoding}_bad`),
    ).toEqual([[spanId(1), 0n, null, null]]);
    expect(await send('bad', bad)).toMatchObject({
      status: 400,
      message: expect.stringContaining('3 spans were not stored'),
    });
  });

  test("a table of the user's own keeps its rules, and refuses only the spans that break them", async () => {
    await server.sql(
      `CREATE TABLE ${encoding}_own ("timestamp" TIMESTAMP(9) TIME INDEX, "span_attributes.tenant" STRING NOT NULL) WITH (append_mode = 'true')`,
    );
    const reply = await send('own', [spanOf(1, { tenant: 'a' }), spanOf(2)]);
    expect(reply).toEqual({
      status: 200,
      rejected: 1,
      message: expect.stringContaining(`Span ${spanId(2)}: the column "span_attributes.tenant"`),
    });
    expect(await column('own', 'span_id')).toEqual([spanId(1)]);
  });

  test('gzip is inflated, and a request repeated with its Idempotency-Key is stored once', async () => {
    const headers = {
      'content-encoding': 'gzip',
      'idempotency-key': 'k',
      'x-greptime-trace-table-name': `${encoding}_once`,
    };
    const init = otlpPost('traces', encoding, exportOf('traces', [spanOf(1)]), headers);
    for (const _ of [1, 2]) expect(await post({ ...init, body: gzipSync(init.body) })).toEqual(ACCEPTED);
    expect(await column('once', 'span_id')).toHaveLength(1);
  });

  test.each([
    ['StorageUnavailable', 503],
    ['RateLimited', 429],
  ])('%s is a %i, which exporters retry, in the encoding of the request', async (status, http) => {
    const app = createIngestApp({
      ...server.engine,
      writer: { write: () => Promise.reject(failure(status, 'Not now')) },
    });
    const init = otlpPost('traces', encoding, exportOf('traces', [spanOf(1)]), {
      'x-greptime-trace-table-name': 'down',
    });
    const response = await app.request('/v1/otlp/v1/traces', init);
    expect([response.headers.get('retry-after'), response.headers.get('content-type')]).toEqual([
      '1',
      init.headers['content-type'],
    ]);
    expect(await otlpReply(response)).toMatchObject({ status: http, message: expect.stringContaining('Not now') });
  });

  test.each([
    ['an empty request', {}, {}, 200, /^$/],
    [
      'an unknown database',
      exportOf('traces', [spanOf(1)]),
      { 'x-greptime-db-name': 'none' },
      400,
      /no database "none"/,
    ],
    ['another pipeline', {}, { 'x-greptime-pipeline-name': 'mine' }, 400, /only the pipeline greptime_trace_v1/],
    ['an unknown encoding', {}, { 'content-encoding': 'br' }, 415, /"br"/],
    ['another media type', {}, { 'content-type': 'text/plain' }, 415, /application\/x-protobuf or application\/json/],
    [
      'a hint to merge spans',
      exportOf('traces', [spanOf(1)]),
      { 'x-greptime-hints': 'append_mode=false' },
      400,
      /overwrite each other/,
    ],
    [
      'values nested too deep',
      exportOf('traces', [spanOf(1, { deep: JSON.parse(`${'['.repeat(70)}${']'.repeat(70)}`) })]),
      {},
      400,
      /64 deep/,
    ],
  ])('%s gets its status', async (_, request, headers, status, message) => {
    expect(await server.send('traces', encoding, request, headers)).toMatchObject({
      status,
      message: expect.stringMatching(message),
    });
  });
});

test('the default table has the columns, indexes, partitions and options of the trace model', async () => {
  const send = (span: object) =>
    server.send('traces', 'protobuf', exportOf('traces', [span], { 'service.name': 's', os: 'linux' }));
  await send(spanOf(1, { port: 80n }));
  await send(spanOf(2, { later: 'x' }));
  const [[, definition]] = await server.sql('SHOW CREATE TABLE opentelemetry_traces');
  const lines = definition.split('\n').map((line) =>
    line
      .trim()
      .replace(/,$/, '')
      .replace(/ WITH\(.*BLOOM.*\)/, ''),
  );
  const texts = (...names: string[]) => names.map((name) => `"${name}" STRING NULL`);
  const between = [...'123456789abcde'].map(
    (digit, n) => `trace_id >= '${digit}' AND trace_id < '${(n + 2).toString(16)}'`,
  );
  expect(lines.filter(Boolean)).toEqual([
    'CREATE TABLE IF NOT EXISTS "opentelemetry_traces" (',
    '"timestamp" TIMESTAMP(9) NOT NULL',
    '"timestamp_end" TIMESTAMP(9) NULL',
    '"duration_nano" BIGINT UNSIGNED NULL',
    '"trace_id" STRING NULL SKIPPING INDEX',
    ...texts(
      'span_id',
      'span_kind',
      'span_name',
      'span_status_code',
      'span_status_message',
      'trace_state',
      'scope_name',
      'scope_version',
    ),
    '"service_name" STRING NULL SKIPPING INDEX',
    '"span_attributes.port" BIGINT NULL',
    ...texts('resource_attributes.os'),
    '"span_events" JSON NULL',
    '"span_links" JSON NULL',
    ...texts('parent_span_id', 'span_attributes.later'),
    'TIME INDEX ("timestamp")',
    'PRIMARY KEY ("service_name")',
    ')',
    'PARTITION ON COLUMNS ("trace_id") (',
    "trace_id < '1'",
    "trace_id >= 'f'",
    ...between,
    ')',
    'ENGINE=mito',
    'WITH(',
    "append_mode = 'true'",
    "table_data_model = 'greptime_trace_v1'",
    ')',
  ]);
});

test("a resource's large attribute is stored once for its spans, or refused where each would need a copy", async () => {
  const spans = Array.from({ length: 300 }, (_, n) => spanOf(n, {}, { traceId: traceId(1) }));
  const send = (large: unknown) =>
    server.send('traces', 'protobuf', exportOf('traces', spans, { large }), { 'x-greptime-trace-table-name': 'large' });
  expect(await send(1n)).toEqual(ACCEPTED);
  expect(await send('x'.repeat(2 ** 20))).toMatchObject({
    status: 413,
    message: expect.stringContaining('fit no column'),
  });
  await server.sql('DROP TABLE large');
  expect(await send(['x'.repeat(2 ** 20)])).toEqual(ACCEPTED);
});

describe('a body', () => {
  const headers = (type: string) => ({
    'content-type': `application/${type}`,
    'x-greptime-trace-table-name': 'bodies',
  });
  const json = (span: string) =>
    post({
      method: 'POST',
      headers: headers('json; charset=utf-8'),
      body: `{"resourceSpans":[{"scopeSpans":[{"spans":[${span}]}]}]}`,
    });

  test('in JSON may give times as numbers, kinds by name, nulls and unknown fields', async () => {
    const ids = `"traceId":"${traceId(1)}","spanId":"${spanId(1)}"`;
    expect(
      await json(
        `{${ids},"startTimeUnixNano":1700000000123456789,"kind":"SPAN_KIND_CLIENT","status":null,"future":[1]}`,
      ),
    ).toEqual(ACCEPTED);
    expect(await server.sql('SELECT "timestamp", span_kind FROM bodies')).toEqual([
      [1700000000123456789n, 'SPAN_KIND_CLIENT'],
    ]);
  });

  test('that is malformed is refused with the place of its fault', async () => {
    expect((await json('{"traceId":"W47/95gDgQPSabYzgT/GDA=="}')).message).toContain(
      'resourceSpans[0].scopeSpans[0].spans[0].traceId must be a string of hexadecimal',
    );
    expect(await json('{')).toMatchObject({ status: 400, message: expect.stringContaining('not valid JSON') });
    const body = toProtobuf('traces', exportOf('traces', [spanOf(1)])).subarray(0, -1);
    expect(await post({ method: 'POST', headers: headers('x-protobuf'), body })).toMatchObject({
      status: 400,
      message: expect.stringContaining('cut short'),
    });
  });

  test('with a text that is not UTF-8 is stored, and the sender is told of the change', async () => {
    const body = toProtobuf('traces', exportOf('traces', [spanOf(2, {}, { name: 'MARK' })]));
    body[body.indexOf('MARK')] = 0xff;
    expect(await post({ method: 'POST', headers: headers('x-protobuf'), body })).toMatchObject({
      status: 200,
      message: expect.stringContaining('U+FFFD'),
    });
    expect(await server.sql(`SELECT span_name FROM bodies WHERE span_id = '${spanId(2)}'`)).toEqual([['\ufffdARK']]);
  });
});

test('JSON may name its fields as the .proto files do', async () => {
  const attributes = [{ key: 'list', value: { array_value: { values: [{ int_value: '7' }] } } }];
  const span = { trace_id: traceId(1), span_id: spanId(1), start_time_unix_nano: '5', attributes };
  const reply = await post({
    method: 'POST',
    headers: {
      'content-type': 'application/json',
      'x-greptime-trace-table-name': 'snake',
      'x-greptime-hints': 'wait=visible',
    },
    body: JSON.stringify({ resource_spans: [{ scope_spans: [{ spans: [span] }] }] }),
  });
  expect(reply).toEqual(ACCEPTED);
  const rows = await server.sql('SELECT "timestamp", "span_attributes.list" FROM snake');
  expect(rows).toEqual([[5n, '[7]']]);
});
