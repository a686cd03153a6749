import { deflateSync, gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { createApp } from '../../layers/engine/http/app.ts';
import { startEngine } from '../support/engine.ts';
import { errorOf, type RequestOptions } from '../support/http-client.ts';
import { type Served, serve } from './serve.ts';

let database: Awaited<ReturnType<typeof startEngine>>;
let http: Served;

beforeAll(async () => {
  database = await startEngine();
  http = await serve(createApp(database.engine));
});

afterAll(async () => {
  await http.close();
  await database.close();
});

async function write(body: string | Uint8Array, options?: RequestOptions): Promise<void> {
  const response = await http.write(body, options);
  expect([response.status, await response.text()]).toEqual([204, '']);
}

async function refusal(body: string | Uint8Array, options?: RequestOptions): Promise<string> {
  const response = await http.write(body, options);
  expect(response.status).toBe(400);
  return errorOf(response);
}

async function tableNamed(name: string) {
  const catalog = await database.engine.catalog.current();
  return catalog.all('table').find((table) => table.name === name);
}

const hints = (text: string) => ({ headers: { 'x-greptime-hints': text } });

describe('a write', () => {
  test('creates its table, adds columns later, and merges the fields of one point', async () => {
    await write('air,room=a co2=400i,ok=t 1\nair,room=b co2=500i 1');
    await write('air,room=a note="open",lux=3u,celsius=20.5 1\nair,room=a,floor=2 co2=1i,co2=2i 1');
    expect((await database.sql('DESC air')).map((row) => [row[0], row[1], row.at(-1)].join(' '))).toEqual([
      'room String TAG',
      'co2 Int64 FIELD',
      'ok Boolean FIELD',
      'greptime_timestamp TimestampNanosecond TIMESTAMP',
      'note String FIELD',
      'lux UInt64 FIELD',
      'celsius Float64 FIELD',
      'floor String TAG',
    ]);
    expect(await database.sql('SELECT room, floor, co2, ok, note, lux, celsius FROM air ORDER BY co2')).toEqual([
      ['a', '2', 2n, null, null, null, null],
      ['a', null, 400n, true, 'open', 3n, 20.5],
      ['b', null, 500n, null, null, null, null],
    ]);
  });

  test.each([
    ['n', 1n],
    ['ns', 1n],
    ['u', 1000n],
    ['us', 1000n],
    ['µ', 1000n],
    ['ms', 10n ** 6n],
    ['s', 10n ** 9n],
    ['m', 60n * 10n ** 9n],
    ['h', 3600n * 10n ** 9n],
  ])('reads times in the precision %s', async (precision, nanos) => {
    await write(`precise,p=${precision} v=1 -7`, { query: { precision } });
    expect(await database.sql(`SELECT greptime_timestamp FROM precise WHERE p = '${precision}'`)).toEqual([
      [-7n * nanos],
    ]);
  });

  test('goes to the database that db, bucket or the header names', async () => {
    await database.sql('CREATE DATABASE other');
    await write('placed v=1 1', { query: { db: 'other', rp: 'autogen', consistency: 'one' } });
    await write('placed v=2 2', { headers: { 'x-greptime-db-name': 'other' } });
    await fetch(`${http.url}/v1/influxdb/api/v2/write?org=o&bucket=other`, { method: 'POST', body: 'placed v=3 3' });
    expect(await database.sql('SELECT sum(v) FROM other.placed')).toEqual([[6]]);
    expect(await refusal('placed v=1', { query: { db: 'missing' } })).toContain('There is no database "missing"');
  });

  test('may be compressed, in UTF-16 or in a declared charset', async () => {
    await write(gzipSync('coded s="ø" 1'), { headers: { 'content-encoding': 'gzip' } });
    await write(deflateSync('coded s="ø" 2'), { headers: { 'content-encoding': 'deflate' } });
    await write(Buffer.from('\ufeffcoded s="ø" 3\r\n', 'utf16le'));
    await write(Buffer.from('coded s="ø" 4', 'latin1'), {
      headers: { 'content-type': 'text/plain; charset=ISO-8859-1' },
    });
    expect(await database.sql('SELECT s, count(*) FROM coded GROUP BY s')).toEqual([['ø', 4n]]);
  });

  test('that is empty stores nothing and succeeds', () => write('# nothing yet\n'));

  test('keeps odd names as they are', async () => {
    await write(String.raw`Odd\ "name";--,__proto__=a constructor=1,V=2,v=3 1`);
    expect(await database.sql('SELECT "__proto__", "constructor", "V", v FROM "Odd ""name"";--"')).toEqual([
      ['a', 1, 2, 3],
    ]);
  });

  test('stores every value of lines that all have different fields', async () => {
    await write(
      Array.from({ length: 3000 }, (_, row) => `sparse f${row % 300}=${row}i ${Math.floor(row / 7)}`).join('\n'),
    );
    expect(await database.sql('SELECT count(*), sum(f0), sum(f299) FROM sparse')).toEqual([[429n, 13_500n, 16_490n]]);
  });

  test('by racing writers makes one table with all their columns', async () => {
    await Promise.all(
      Array.from({ length: 20 }, (_, writer) => write(`raced,t${writer % 3}=x shared=1,own${writer}=1 ${writer}`)),
    );
    expect((await tableNamed('raced'))!.columns).toHaveLength(25);
    expect(await database.sql('SELECT sum(shared), sum(own19) FROM raced')).toEqual([[20, 1]]);
  });

  test('by racing writers who disagree on a type lets one win', async () => {
    const responses = await Promise.all([http.write('contested v="a" 1'), http.write('contested v=t 2')]);
    expect(responses.map(({ status }) => status).sort()).toEqual([204, 400]);
    expect(await database.sql('SELECT count(*) FROM contested')).toEqual([[1n]]);
  });
});

describe('a write to a table made in SQL', () => {
  beforeAll(() =>
    database.sql(`CREATE TABLE made (
      ts TIMESTAMP(3) TIME INDEX, rack INT, zone STRING DEFAULT 'west', usage FLOAT, small TINYINT DEFAULT 7,
      needed DOUBLE NOT NULL, seen TIMESTAMP DEFAULT current_timestamp(), PRIMARY KEY (rack, zone))`),
  );

  test('uses its time column, unit and types, and gives defaults row by row', async () => {
    await write('made,rack=4,zone=east usage=0.5,small=3i,needed=1i 1999999\nmade,rack=5 needed=2.5 -1');
    expect(
      await database.sql('SELECT ts, rack, zone, usage, small, needed, seen IS NULL FROM made ORDER BY rack'),
    ).toEqual([
      [1n, 4, 'east', 0.5, 3, 1, false],
      [-1n, 5, 'west', null, 7, 2.5, false],
    ]);
  });

  test.each([
    [
      'made needed=1,small=300i',
      'the field "small" of "made" has the type Int8, which cannot hold the Int64 value 300',
    ],
    ['made,rack=top needed=1', 'the tag "rack" of "made" has the type Int32'],
    ['made usage=1', 'the column "needed" of "made" is NOT NULL'],
    ['made needed=1,ts=5i', '"ts" is the time index of "made"'],
    ['made needed=1,zone="east"', '"zone" is a tag of "made", so it cannot also be a field'],
  ])('refuses %j', async (line, cause) => {
    expect(await refusal(`made needed=1\n${line}`)).toContain(`Line 2: ${cause}`);
  });
});

describe('a refused request', () => {
  beforeAll(() => write('kept v=1 1'));

  test.each([
    ['a malformed line', 'kept v=', 'has no value'],
    [
      'a type conflict with a table',
      'kept v="text"',
      'has the type Float64, which cannot hold the String value "text"',
    ],
    ['a type conflict within itself', 'fresh n=1.5', 'has the type Int64, which cannot hold the Float64 value 1.5'],
    ['a name that is both tag and field', 'both,a=1 a=2', '"a" is a tag of "both", so it cannot also be a field'],
    ['a time that overflows', 'kept v=1 1700000000000', 'check the precision'],
    ['a name that is too long', `${'n'.repeat(2000)} v=1`, 'longer than'],
  ])('with %s names the line, and leaves no rows, tables or columns', async (_, line, cause) => {
    const before = (await database.engine.catalog.current()).objects();
    const message = await refusal(`fresh n=1i 2\nkept v=2,added=1 2\n${line}`, { query: { precision: 's' } });
    expect(message).toMatch(/^Invalid arguments - Line 3: /);
    expect(message).toContain(cause);
    expect((await database.engine.catalog.current()).objects()).toEqual(before);
    expect(await database.sql('SELECT v FROM kept')).toEqual([[1]]);
  });

  test('names what is wrong with its parameters or its compression', async () => {
    const gzip = { headers: { 'content-encoding': 'gzip' } };
    const packed = gzipSync('kept v=2 2');
    expect(await refusal('kept v=2', { query: { precision: 'days' } })).toContain('There is no precision "days"');
    expect(await refusal(packed)).toContain('Content-Encoding: gzip');
    expect(await refusal(packed.subarray(0, -4), gzip)).toContain('not valid gzip');
    expect(await refusal(packed.toString(), gzip)).toContain('was turned into text');
    expect(await refusal(packed, { headers: { 'content-encoding': 'lzma' } })).toContain('"lzma" is not supported');
    expect(await database.sql('SELECT v FROM kept')).toEqual([[1]]);
  });
});

describe('hints', () => {
  test('set the options of the tables that the request creates', async () => {
    await write('hinted v=1\nhinted v=1', {
      headers: { 'x-greptime-hints': 'ttl=7d, wait=visible', 'x-greptime-hint-append_mode': 'TRUE' },
    });
    expect((await tableNamed('hinted'))!.options).toEqual({
      ttl: expect.stringMatching(/^7d/),
      append_mode: 'true',
      merge_mode: 'last_row',
    });
    expect(await database.sql('SELECT count(*) FROM hinted')).toEqual([[2n]]);
    await write('replaced a=1 1\nreplaced b=2 1', hints('merge_mode=last_row'));
    expect(await database.sql('SELECT a, b FROM replaced')).toEqual([[null, 2]]);
  });

  test("give way to nothing, but the protocol's merge mode gives way to the database's", async () => {
    await database.sql("CREATE DATABASE logs WITH (append_mode = 'true')");
    await write('inherited v=1 1\ninherited v=1 1', { query: { db: 'logs' } });
    await write('overruled v=1 1\noverruled v=1 1', { query: { db: 'logs' }, ...hints('append_mode=false') });
    expect(await database.sql('SELECT count(*) FROM logs.inherited')).toEqual([[2n]]);
    expect(await database.sql('SELECT count(*) FROM logs.overruled')).toEqual([[1n]]);
  });

  test('can forbid new tables and columns', async () => {
    const fixed = hints('auto_create_table=false');
    expect(await refusal('closed v=1', fixed)).toContain('Line 1: there is no table "closed"');
    await write('closed v=1');
    await write('closed v=2', fixed);
    expect(await refusal('closed v=1\nclosed w=1', fixed)).toContain('Line 2: table "closed" has no column "w"');
  });

  test.each([
    ['colour=red', 'There is no hint "colour"'],
    ['__proto__=x', 'There is no hint "__proto__"'],
    ['ttl=soon', 'The hint "ttl" takes a duration'],
    ['wait', 'The hint "wait" takes visible'],
    ['append_mode=true,merge_mode=last_non_null', 'drop one of them'],
  ])('that make no sense are refused: %s', async (text, cause) => {
    expect(await refusal('unhinted v=1', hints(text))).toContain(cause);
  });
});

test('a request repeated with its Idempotency-Key is stored once, and other contents under that key are stored too', async () => {
  const keyed = (key: string) => ({ headers: { 'idempotency-key': key, 'x-greptime-hints': 'append_mode=true' } });
  await Promise.all([write('once v=1', keyed('a')), write('once v=1', keyed('a'))]);
  expect(await database.sql('SELECT sum(v) FROM once')).toEqual([[1]]);
  await write(gzipSync('once v=1'), { headers: { 'idempotency-key': 'a', 'content-encoding': 'gzip' } });
  await write('once v=10', keyed('a'));
  await write('once v=1', keyed('b'));
  for (const _ of [1, 2]) await http.rows('INSERT INTO once (v, greptime_timestamp) VALUES (100, 1)', keyed('a'));
  expect(await database.sql('SELECT sum(v) FROM once')).toEqual([[112]]);
});
