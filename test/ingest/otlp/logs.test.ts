import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { ACCEPTED, anyValue, ENCODINGS, exportOf, pairs, spanId, traceId } from '../../support/otlp.ts';
import { startTelemetry, type Telemetry } from '../../support/telemetry.ts';

let server: Telemetry;
beforeAll(async () => {
  server = await startTelemetry();
  const yaml = `
processors:
  - dissect:
      fields: [Body]
      patterns: ['%{verb} %{status}']
  - epoch:
      field: Timestamp
      resolution: ns
transform:
  - field: verb
    type: string
  - field: status
    type: int32
  - field: Timestamp
    type: epoch, ns
    index: timestamp
`;
  const response = await fetch(`${server.url}/v1/pipelines/access`, {
    method: 'POST',
    body: yaml,
    headers: { 'content-type': 'application/x-yaml' },
  });
  expect(response.status).toBe(200);
});
afterAll(() => server.close());

const line = (time: number | bigint, body: unknown, attributes = {}) => ({
  timeUnixNano: String(time),
  body: anyValue(body),
  attributes: pairs(attributes),
});

describe.each(ENCODINGS)('logs in %s', (encoding) => {
  const send = (table: string, records: object[], headers = {}, resource = {}) =>
    server.send('logs', encoding, exportOf('logs', records, resource), {
      'x-greptime-log-table-name': `${encoding}_${table}`,
      ...headers,
    });

  test('a record is one row of opentelemetry_logs, with its attributes as JSON', async () => {
    await server.sql(`CREATE DATABASE "${encoding}"`);
    const record = {
      ...line(1700000000123456789n, 'paid', { big: 2n ** 63n - 1n, nested: { a: [true] } }),
      traceId: traceId(1),
      spanId: spanId(1),
      flags: 1,
      severityNumber: 9,
      severityText: 'INFO',
    };
    const request = exportOf('logs', [record, record], { 'service.name': 'cart' }, { name: 'lib', version: '2' });
    expect(
      await server.send('logs', encoding, request, {
        'x-greptime-db-name': encoding,
        'x-greptime-pipeline-name': 'greptime_trace_v1',
      }),
    ).toEqual(ACCEPTED);
    const row = {
      timestamp: 1700000000123456789n,
      trace_id: traceId(1),
      span_id: spanId(1),
      severity_text: 'INFO',
      severity_number: 9,
      body: 'paid',
      log_attributes: '{"big":9223372036854775807,"nested":{"a":[true]}}',
      trace_flags: 1,
      scope_name: 'lib',
      scope_version: '2',
      scope_attributes: '{}',
      scope_schema_url: '',
      resource_attributes: '{"service.name":"cart"}',
      resource_schema_url: '',
    };
    expect((await server.objects('SELECT * FROM opentelemetry_logs', encoding)).map(Object.entries)).toEqual(
      [row, row].map(Object.entries),
    );
    const [[, definition]] = await server.sql('SHOW CREATE TABLE opentelemetry_logs', { database: encoding });
    expect(definition).toMatch(
      /"body" STRING NULL FULLTEXT INDEX.*PRIMARY KEY \("scope_name"\).*append_mode = 'true'/s,
    );
  });

  test('a record without a time takes the observed one, or else the present, and any body becomes text', async () => {
    const records = [
      { ...line(0, { a: 1n }), observedTimeUnixNano: '5', eventName: 'click' },
      line(0, 1.5),
      line(7, null),
      line(2n ** 63n, 'late'),
    ];
    expect(await send('times', records)).toEqual({
      status: 200,
      rejected: 1,
      message: expect.stringContaining('Log record 4: its time is after'),
    });
    const rows = await server.sql(`SELECT "timestamp", body, event_name FROM ${encoding}_times ORDER BY 1`);
    expect(rows).toEqual([
      [5n, '{"a":1}', 'click'],
      [7n, '', null],
      [expect.toSatisfy((time) => time > 10n ** 18n), '1.5', null],
    ]);
  });

  test("extracted keys become tags, and a record's own attribute wins", async () => {
    const headers = { 'x-greptime-log-extract-keys': 'zone, code,absent' };
    const reply = await send(
      'keys',
      [line(1, 'a', { Zone: 'own', code: 200n }), line(2, 'b'), line(3, 'c', { code: 'bad' })],
      headers,
      { zone: 'shared' },
    );
    expect(reply).toEqual({ status: 200, rejected: 1, message: expect.stringContaining('Log record 3') });
    expect(await server.sql(`SELECT zone, code FROM ${encoding}_keys ORDER BY "timestamp"`)).toEqual([
      ['own', 200n],
      ['shared', null],
    ]);
    expect((await server.sql(`SHOW CREATE TABLE ${encoding}_keys`))[0][1]).toContain(
      'PRIMARY KEY ("scope_name", "zone", "code")',
    );
    expect((await send('keys', [line(1, 'a')], { 'x-greptime-log-extract-keys': 'body' })).status).toBe(400);
  });

  test('a named pipeline takes the records, and those that it refuses are counted', async () => {
    const reply = await send('piped', [line(1, 'GET 200'), line(2, 'GET teapot')], {
      'x-greptime-pipeline-name': 'access',
    });
    expect(reply).toEqual({ status: 200, rejected: 1, message: expect.stringMatching(/Log record 2: .*teapot/) });
    expect(await server.objects(`SELECT * FROM ${encoding}_piped`)).toEqual([
      { verb: 'GET', status: 200, Timestamp: 1n },
    ]);
    expect((await send('piped', [line(1, 'x')], { 'x-greptime-log-pipeline-name': 'missing' })).status).toBe(400);
  });

  test('the pipeline for logs alone outranks the one that is named for every signal', async () => {
    const headers = { 'x-greptime-pipeline-name': 'greptime_trace_v1', 'x-greptime-log-pipeline-name': 'access' };
    expect(await send('both', [line(1, 'PUT 201')], headers)).toEqual(ACCEPTED);
    expect(await server.sql(`SELECT verb, status FROM ${encoding}_both`)).toEqual([['PUT', 201]]);
  });

  test('greptime_identity can flatten the attributes into columns', async () => {
    const headers = {
      'x-greptime-pipeline-name': 'greptime_identity',
      'x-greptime-pipeline-params': 'flatten_json_object=true',
    };
    expect(await send('flat', [line(1, 'a', { user: 7n })], headers)).toEqual(ACCEPTED);
    expect(await server.sql(`SELECT "Body", "LogAttributes.user" FROM ${encoding}_flat`)).toEqual([['a', 7n]]);
  });
});
