// biome-ignore-all lint/suspicious/noTemplateCurlyInString: pipelines have a template syntax of their own
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type LogServer, startLogServer, TEXT } from '../support/logs.ts';

let server: LogServer;
beforeAll(async () => {
  server = await startLogServer();
});
afterAll(() => server.close());

const through = (pipeline_name: string, more = {}) => ({ query: { pipeline_name, ...more } });
const casing = (method: string) => `processors: [letter: {field: m, method: ${method}}]`;

const ACCESS = `
processors:
  - dissect: {field: message, pattern: '%{host} [%{at}] %{status} %{size} %{text}'}
  - date: {field: at, formats: '%d/%b/%Y:%T %z'}
transform:
  - {field: status, type: int16, index: inverted, tag: true}
  - {field: at, type: 'time, ms', index: timestamp}
  - {field: 'size, bytes', type: uint32, on_failure: ignore}
  - {field: host, type: string, index: tag}
  - {field: text, type: string, index: {type: fulltext, options: {case_sensitive: true}}}
  - {field: trace, type: string, index: skipping}
`;

describe('a transform', () => {
  beforeAll(() => server.upload('access', ACCESS));
  const line = 'web [02/Jan/1970:01:00:00 +0100] 404 - no such page';

  test('lays out the table, with its tags and indexes, and keeps equal lines', async () => {
    await server.ingest('access', `${line}\n${line}`, { ...through('access'), headers: TEXT });
    expect(await server.schema('access')).toEqual([
      'status Int16 TAG',
      'at TimestampMillisecond TIMESTAMP',
      'bytes UInt32',
      'host String TAG',
      'text String',
      'trace String',
    ]);
    expect((await server.sql('SHOW CREATE TABLE access'))[0]![1]).toMatch(
      /INVERTED INDEX.*FULLTEXT INDEX.*case_sensitive = 'true'.*SKIPPING INDEX/s,
    );
    expect(await server.sql('SELECT * FROM access')).toEqual(
      Array(2).fill([404, 86_400_000n, null, 'web', 'no such page', null]),
    );
  });

  test('stores nothing of a request with a bad line, unless told to skip it', async () => {
    const send = (more = {}) =>
      server.ingest('strict', `${line}\nnonsense`, { ...through('access', more), headers: TEXT });
    expect((await send()).error).toContain('Line 2: in processor 1 (dissect)');
    expect((await send({ skip_error: 'true' })).json).toMatchObject({ output: [{ affectedrows: 1 }], skipped: 1 });
    expect(await server.sql('SELECT count(*) FROM strict')).toEqual([[1n]]);
  });
});

describe.each(['/v1/pipelines', '/v1/events/pipelines'])('under %s', (root) => {
  const name = `case${root.length}`;
  const path = `${root}/${name}`;

  test('each upload is a version that can be read, used and deleted', async () => {
    const form = new FormData();
    form.set('file', new Blob([Buffer.from(`\ufeff${casing('upper')}`, 'utf16le')]), 'pipeline.yaml');
    const first = (await server.send('POST', path, form)).json.version as string;
    const second = (await server.send('POST', path, casing('lower'))).json.version as string;
    expect([first < second, second]).toEqual([true, expect.stringMatching(/^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d{9}Z$/)]);
    expect((await server.send('GET', path)).json.pipelines).toEqual([
      { name, version: second, pipeline: casing('lower') },
    ]);
    const respelt = { query: { version: first.replace('Z', '+0000') } };
    expect((await server.send('GET', path, undefined, respelt)).json.version).toBe(first);
    const listed = `SELECT "schema", content_type, pipeline FROM greptime_private.pipelines WHERE name = '${name}' ORDER BY created_at`;
    expect(await server.sql(listed)).toEqual(['upper', 'lower'].map((method) => ['public', 'yaml', casing(method)]));

    await server.ingest(name, '{"m":"Aa"}', through(name));
    await server.ingest(name, '{"m":"Bb"}', through(name, { version: first }));
    expect((await server.send('DELETE', path)).error).toContain('"version" is required');
    await server.send('DELETE', path, undefined, { query: { version: second } });
    await server.ingest(name, '{"m":"Cc"}', through(name));
    expect((await server.sql(`SELECT m FROM ${name} ORDER BY m`)).flat()).toEqual(['BB', 'CC', 'aa']);
    expect((await server.ingest(name, '{}', through(name, { version: second }))).error).toContain(
      `its newest is "${first}"`,
    );
  });
});

test('uploads at one moment get different versions', async () => {
  const replies = await Promise.all(Array.from({ length: 8 }, () => server.upload('crowd', casing('upper'))));
  expect(new Set(replies.map(({ json }) => json.version)).size).toBe(8);
});

test.each([
  ['greptime_mine', casing('upper'), 'for built-in pipelines'],
  ['broken', casing('sideways'), 'Line 1 of the pipeline'],
])('the upload %s is refused and not kept', async (name, yaml, error) => {
  expect(await server.upload(name, yaml)).toMatchObject({ status: 400, error: expect.stringContaining(error) });
  expect((await server.send('GET', `/v1/pipelines/${name}`)).status).toBe(400);
});

describe('records are routed', () => {
  test('by a dispatcher, to another pipeline or to a table as they are', async () => {
    await server.upload('loud', casing('upper'));
    await server.upload(
      'router',
      `dispatcher:
        field: kind
        rules: [{value: web, table_suffix: _web, pipeline: loud}, {value: 5, table_suffix: _five}]
transform: [{field: m, type: string}]`,
    );
    await server.ingest('r', '{"kind":"web","m":"a"}{"kind":5,"m":"b"}{"kind":"db","m":"c"}', through('router'));
    expect(await server.sql('SELECT kind, m FROM r_web')).toEqual([['web', 'A']]);
    expect(await server.sql('SELECT kind, m FROM r_five')).toEqual([[5n, 'b']]);
    expect(await server.sql('SELECT * FROM r')).toEqual([['c', expect.any(BigInt)]]);
  });

  test.each([
    ['circle', 'break the circle'],
    ['absent', 'no uploaded pipeline "absent"'],
  ])('but not to the pipeline %s', async (pipeline, error) => {
    await server.upload(
      'circle',
      `dispatcher: {field: m, rules: [{value: a, table_suffix: _x, pipeline: ${pipeline}}]}`,
    );
    expect((await server.ingest('c', '{"m":"a"}', through('circle'))).error).toContain(error);
  });

  test('by a table suffix, where its field is a string or an integer', async () => {
    await server.upload('split', 'table_suffix: _${app}');
    await server.ingest('s', '{"app":"shop"}{"app":7}{"app":1.5}{}', through('split'));
    const counts = ['s_shop', 's_7', 's'].map((table) => server.sql(`SELECT count(*) FROM ${table}`));
    expect((await Promise.all(counts)).flat(2)).toEqual([1n, 1n, 2n]);
  });
});

describe('a dry run', () => {
  const yaml = 'transform: [{field: m, type: string, index: fulltext}, {field: t, type: time, index: timestamp}]';
  const data = '{"t":1700000000123456789}';

  test.each([
    ['a stored pipeline', data, through('dry')],
    ['a pipeline in the body', JSON.stringify({ pipeline: yaml, data }), {}],
    ['a name in the body', `{"pipeline_name":"dry","data":[${data}]}`, {}],
  ])('of %s shows the table and stores nothing', async (_, body, options) => {
    await server.upload('dry', yaml);
    const headers = { 'content-type': 'application/json' };
    const reply = await server.send('POST', '/v1/pipelines/_dryrun', body, { ...options, headers });
    expect(reply.json).toEqual([
      {
        table_name: 'dry_run',
        schema: [
          { name: 'm', data_type: 'STRING', column_type: 'FIELD', fulltext: true },
          { name: 't', data_type: 'TIMESTAMP_NANOSECOND', column_type: 'TIMESTAMP', fulltext: false },
        ],
        rows: [
          [
            { key: 'm', data_type: 'STRING', semantic_type: 'FIELD', value: null },
            { key: 't', data_type: 'TIMESTAMP_NANOSECOND', semantic_type: 'TIMESTAMP', value: expect.any(Number) },
          ],
        ],
      },
    ]);
    expect(reply.text).toContain('"value":1700000000123456789}');
    expect((await server.sql('SHOW TABLES')).flat()).not.toContain('dry_run');
  });

  test('finds the conflict that a write would', async () => {
    const body = JSON.stringify({ pipeline_name: 'greptime_identity', data: [{ v: 1 }, { v: true }] });
    expect((await server.send('POST', '/v1/pipelines/_dryrun', body)).error).toMatch(/record 2: .*Int64.*Boolean/);
  });
});
