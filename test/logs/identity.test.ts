import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type LogServer, NDJSON, startLogServer, TEXT } from '../support/logs.ts';

let server: LogServer;
beforeAll(async () => {
  server = await startLogServer();
});
afterAll(() => server.close());

const TIME = 'greptime_timestamp TimestampNanosecond TIMESTAMP';
const SKIP = { query: { skip_error: 'true' } };
const select = (columns: string, table: string) =>
  server.sql(`SELECT ${columns} FROM ${table} ORDER BY greptime_timestamp`);
const exists = async (table: string) => (await server.sql('SHOW TABLES')).flat().includes(table);

describe('columns', () => {
  test("follow each record's keys in the order of their names, and take their values' types", async () => {
    const reply = await server.ingest(
      'kinds',
      '[{"s":"x","n":3,"ok":true,"gone":null},{"ratio":2.0,"list":[1],"in":{"k":"v"}}]',
    );
    expect(reply.json).toEqual({ output: [{ affectedrows: 2 }], execution_time_ms: expect.any(Number) });
    expect(await server.schema('kinds')).toEqual([
      'n Int64',
      'ok Boolean',
      's String',
      'in Json',
      'list Json',
      'ratio Float64',
      TIME,
    ]);
    expect(await select('n, ok, s, "in", list, ratio', 'kinds')).toEqual([
      [3n, true, 'x', null, null, null],
      [null, null, null, '{"k":"v"}', '[1]', 2],
    ]);
  });

  test('may have any name', async () => {
    const names = ['__proto__', 'constructor', 'Level', 'level', 'a.b', 'say "hi"', "it's", '名'];
    await server.ingest('names', `{${names.map((name, index) => `${JSON.stringify(name)}:"v${index}"`)}}`);
    const quoted = names.map((name) => `"${name.replaceAll('"', '""')}"`);
    expect(await select(quoted.join(), 'names')).toEqual([names.map((_, index) => `v${index}`)]);
  });

  test('keep every digit of an integer', async () => {
    await server.ingest(
      'exact',
      `{"a":9007199254740993,"b":18446744073709551615,"c":-${'9'.repeat(38)},"d":[9007199254740993]}`,
    );
    expect(await select('a, b, c, d', 'exact')).toEqual([
      [2n ** 53n + 1n, 2n ** 64n - 1n, 1n - 10n ** 38n, '[9007199254740993]'],
    ]);
    expect((await server.ingest('exact', `{"e":1${'0'.repeat(38)}}`)).error).toMatch(/Line 1: .*"e".*38 digits/);
  });

  test('of a table made by hand are filled in their own types and roles', async () => {
    await server.sql('CREATE TABLE made (at TIMESTAMP TIME INDEX, host STRING PRIMARY KEY, code SMALLINT, load FLOAT)');
    await server.ingest('made', '{"host":"a","code":7,"load":1}');
    expect(await server.sql('SELECT host, code, load FROM made')).toEqual([['a', 7, 1]]);
    expect((await server.ingest('made', '{"code":1.5}')).error).toMatch(/"code".*Int16.*Float64 value 1.5/);
  });

  test('nested objects are flattened on request, as deep as asked', async () => {
    const body = '{"req":{"path":"/","peer":{"port":80,"hops":[1]}}}';
    await server.ingest('flat', body, { headers: { 'x-greptime-pipeline-params': 'flatten_json_object=true' } });
    await server.ingest('half', body, { headers: { 'x-greptime-pipeline-params': 'max_nested_levels=2' } });
    expect(await server.schema('flat')).toEqual(['req.path String', 'req.peer.hops Json', 'req.peer.port Int64', TIME]);
    expect(await server.schema('half')).toEqual(['req.path String', 'req.peer Json', TIME]);
  });

  test('two fields that flatten to one name are refused', async () => {
    const headers = { 'x-greptime-pipeline-params': 'flatten_json_object=true' };
    expect((await server.ingest('clash', '{"a.b":1,"a":{"b":2}}', { headers })).error).toContain('both named "a.b"');
  });
});

describe('the time index', () => {
  test('keeps equal records apart, in the order in which they were sent', async () => {
    await server.ingest('order', 'b\na\na\nc', { headers: TEXT });
    expect((await select('message', '"order"')).flat()).toEqual(['b', 'a', 'a', 'c']);
  });

  test.each([
    ['epoch;s', '86400', 'Second', 86_400n],
    ['epoch;ms', '"86400123"', 'Millisecond', 86_400_123n],
    ['epoch;ns', '1700000000123456789', 'Nanosecond', 1_700_000_000_123_456_789n],
    ['datestr;%d.%m.%Y; %H:%M%:z', '"02.01.1970; 01:00+01:00"', 'Nanosecond', 86_400n * 10n ** 9n],
    ['datestr;%FT%T%.9f%#z', '"1970-01-01T00:00:01.000000002Z"', 'Nanosecond', 1_000_000_002n],
  ])('can be a field read as %s', async (setting, json, unit, time) => {
    const table = `at_${time}`;
    await server.ingest(table, `{"a":"x","at":${json}}`, { query: { custom_time_index: `at;${setting}` } });
    expect(await server.schema(table)).toEqual([`at Timestamp${unit} TIMESTAMP`, 'a String']);
    expect(await server.sql(`SELECT * FROM ${table}`)).toEqual([[time, 'x']]);
  });

  test.each([
    ['at;epoch;s', '{"at":1}\n{}', /Line 2: the field "at".* is missing/],
    ['at;epoch;s', '{"at":"soon"}', /Line 1: .*"soon".*count of seconds/],
    ['at;epoch;s', '{"at":1700000000123456789}', /Line 1: .*a timestamp can hold/],
    ['at;epoch;days', '{}', /custom_time_index is field;epoch;s/],
    ['at;datestr;%F%', '{}', /write %#z as/],
  ])('%s refuses %s', async (setting, body, error) => {
    expect((await server.ingest('timeless', body, { query: { custom_time_index: setting } })).error).toMatch(error);
  });

  test('is not taken from a field that the table has as another column', async () => {
    await server.ingest('plain', '{"at":1}');
    const reply = await server.ingest('plain', '{"at":2}', { query: { custom_time_index: 'at;epoch;s' } });
    expect(reply.error).toContain('"at" is a column of "plain" but not its time index');
  });
});

describe('a conflict of types', () => {
  test('within a request names the line, the field and both types, and leaves no table', async () => {
    const reply = await server.ingest('mixed', '{"v":1}\n\n{"v":"one"}', { headers: NDJSON });
    expect([reply.status, reply.error]).toEqual([
      400,
      expect.stringMatching(/Line 3: the field "v".*Int64.*String value "one"/),
    ]);
    expect(await exists('mixed')).toBe(false);
  });

  test('with the table stores no row and adds no column', async () => {
    await server.ingest('kept', '{"v":{"a":1}}');
    const reply = await server.ingest('kept', '[{"added":1},{"v":"12"}]');
    expect(reply.error).toMatch(/Line 1, record 2: the field "v".*Json.*String value "12"/);
    expect(await server.schema('kept')).toEqual(['v Json', TIME]);
    expect(await server.sql('SELECT count(*) FROM kept')).toEqual([[1n]]);
  });
});

describe('skip_error', () => {
  test.each(['application/json', 'application/x-ndjson'])(
    'stores the good lines of %s and counts the rest',
    async (type) => {
      const table = `some_${type.length}`;
      const lines = ['{"v":', '{"v":1}', '[INFO] plain', '{"v":"x","only_here":1}', '7', '{"w":1,"":2}', '{"v":2.5}'];
      const reply = await server.ingest(table, lines.join('\n'), { ...SKIP, headers: { 'content-type': type } });
      expect(reply.json).toMatchObject({ output: [{ affectedrows: 2 }], skipped: 5 });
      expect((reply.json.errors as string[]).map((error) => error.split(':')[0])).toEqual(
        [1, 3, 4, 5, 6].map((line) => `Line ${line}`),
      );
      expect(await server.schema(table)).toEqual(['v Float64', TIME]);
      expect(await select('v', table)).toEqual([[1], [2.5]]);
    },
  );

  test('leaves a count in rejected_writes, and explains only the first few', async () => {
    await server.sql('CREATE DATABASE noisy');
    const reply = await server.ingest('t', 'x\n'.repeat(500), {
      query: { ...SKIP.query, db: 'noisy' },
      headers: NDJSON,
    });
    expect([reply.json.skipped, (reply.json.errors as string[]).length]).toEqual([500, 10]);
    const counted = "SELECT protocol, rejected FROM greptime_private.rejected_writes WHERE database_name = 'noisy'";
    expect(await server.sql(counted)).toEqual([['logs', 500n]]);
  });

  test('leaves out a row that lacks a NOT NULL column', async () => {
    await server.sql("CREATE TABLE needs (ts TIMESTAMP(9) TIME INDEX, id INT NOT NULL) WITH (append_mode = 'true')");
    expect((await server.ingest('needs', '{"id":1}\n{}\n{"id":3}', SKIP)).json.errors).toEqual([
      expect.stringMatching(/^Line 2: .*NOT NULL/),
    ]);
    expect(await server.sql('SELECT id FROM needs ORDER BY id')).toEqual([[1], [3]]);
  });
});

describe('the same rows come from', () => {
  const utf16 = (text: string) => Buffer.from(text, 'utf16le');
  const forms: [string, (text: string) => string | Buffer, string?, Record<string, string>?][] = [
    ['a byte-order mark', (text) => `\ufeff${text}`],
    ['joined files with a mark each', (text) => `\ufeff${text.replace('\n', '\n\ufeff')}`],
    ['CRLF', (text) => text.replaceAll('\n', '\r\n')],
    ['CR', (text) => text.replaceAll('\n', '\r')],
    ['blank lines', (text) => `\n \n${text.replaceAll('\n', '\n\t\n')}\n\n`],
    ['UTF-16', (text) => utf16(`\ufeff${text}`)],
    ['big-endian UTF-16', (text) => utf16(text).swap16(), '; charset=utf-16be'],
    ['UTF-16 of no declared order, big-endian', (text) => utf16(text).swap16(), '; charset=utf-16'],
    ['UTF-16 of no declared order, little-endian', (text) => utf16(text), '; charset=utf-16'],
    ['UTF-8 that is declared as ASCII', (text) => text, '; charset=us-ascii'],
    ['a declared code page', (text) => Buffer.from(text.replace('€', '\x80'), 'latin1'), '; charset=windows-1252'],
    ['gzip', (text) => gzipSync(text), '', { 'content-encoding': 'gzip' }],
  ];
  const json = '{"message":"café"}\n{"message":"5 €"}';
  const bodies = [
    ['text/plain', 'café\n5 €'],
    ['application/x-ndjson', json],
    ['application/json', json],
    ['application/octet-stream', json],
    ['application/x-ndjson', '[{"message":"café"},\n{"message":"5 €"}]'],
  ];

  test.each(forms)('%s', async (name, change, parameter = '', headers = {}) => {
    for (const [index, [type, body]] of bodies.entries()) {
      if (name.startsWith('joined') && body!.startsWith('[')) continue;
      const table = `${name} ${index}`;
      const reply = await server.ingest(table, change(body!), {
        headers: { 'content-type': type + parameter, ...headers },
      });
      expect(reply.error).toBeUndefined();
      expect(await select('message', `"${table}"`)).toEqual([['café'], ['5 €']]);
    }
  });

  test('an indented object that is labelled as NDJSON', async () => {
    await server.ingest('pretty', '{\n  "message": "a"\n}\n{\n  "message": "b"\n}\n', { headers: NDJSON });
    expect(await select('message', 'pretty')).toEqual([['a'], ['b']]);
  });
});

describe('a request', () => {
  test.each([
    ['bytes that are not UTF-8', Buffer.from('ok\ncaf\xe9', 'latin1'), TEXT, 400, /Line 2: .*not valid UTF-8.*charset/],
    ['broken JSON', '[{"a":1},\n {"a" 2}]', {}, 400, /Line 2: .*column 7: expected a colon/],
    ['an unknown type', '<a/>', { 'content-type': 'text/xml' }, 415, /application\/json/],
    ['an unknown setting', '{}', { 'x-greptime-pipeline-params': 'flatten=1' }, 400, /no setting "flatten"/],
    ['an unknown pipeline', '{}', { 'x-greptime-pipeline-name': 'nope' }, 400, /no uploaded pipeline "nope"/],
    ['a fixed schema', '{}', { 'x-greptime-hints': 'auto_create_table=false' }, 400, /no table "refused"/],
  ])('with %s is refused', async (_, body, headers, status, error) => {
    expect(await server.ingest('refused', body, { headers })).toMatchObject({
      status,
      error: expect.stringMatching(error),
    });
    expect(await exists('refused')).toBe(false);
  });

  test.each([
    ['records', 'a\n'.repeat(1_000_001), TEXT, 413, 'at most 1000000 records'],
    ['members', `{"a":[${'0,'.repeat(2_000_000)}0]}`, {}, 400, 'more than 2000000 members'],
    ['columns', Array.from({ length: 10_000 }, (_, key) => `{"k${key}":1}`).join(''), {}, 400, 'the most is 10000'],
  ])('with too many %s is refused', async (_, body, headers, status, error) => {
    expect(await server.ingest('refused', body, { headers })).toMatchObject({
      status,
      error: expect.stringContaining(error),
    });
  });

  test('with no records makes no table', async () => {
    for (const body of ['', '[]', '\n'])
      expect((await server.ingest('none', body)).json.output).toEqual([{ affectedrows: 0 }]);
    expect(await exists('none')).toBe(false);
  });

  test('that is repeated with its Idempotency-Key is stored once', async () => {
    const headers = { 'idempotency-key': 'k', 'x-greptime-hints': 'ttl=7d' };
    for (const _ of [1, 2]) await server.ingest('once', '{"v":1}', { headers });
    expect(await select('v', 'once')).toEqual([[1n]]);
    expect((await server.sql('SHOW CREATE TABLE once'))[0]![1]).toMatch(/append_mode = 'true',\s+ttl = '7days'/);
  });

  test("can unwrap the record from a shipper's envelope", async () => {
    const body = '{"log":"{\\"code\\":5}","agent":"a"}\n{"log":"plain"}';
    await server.send('POST', '/v1/events/logs', body, {
      query: { table: 'inner_log', msg_field: 'log' },
      headers: NDJSON,
    });
    expect(await server.schema('inner_log')).toEqual(['code Int64', 'log String', TIME]);
  });
});

test("a field named like the table's time index is refused with the way to use it", async () => {
  await server.sql('CREATE TABLE timed (ts TIMESTAMP TIME INDEX)');
  expect((await server.ingest('timed', '{"ts":1}')).error).toMatch(/"ts" is the time index.*custom_time_index/);
});
