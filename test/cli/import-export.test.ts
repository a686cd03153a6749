import { once } from 'node:events';
import { appendFile, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { resultOf } from '../../lambdas/runtime/api-gateway.ts';
import { everyTypeRows, everyTypeTable } from '../files/every-type.ts';
import { type Server, startServer } from '../support/server.ts';
import { millrace } from './commands.ts';

let server: Server;
let folder: string;

beforeAll(async () => {
  [server, folder] = await Promise.all([startServer(), mkdtemp(join(tmpdir(), 'millrace-files-'))]);
  await server.rows(`${everyTypeTable('original')}; ${everyTypeRows('original')}`);
});
afterAll(() => Promise.all([server.close(), rm(folder, { recursive: true })]));

const run = (...args: string[]) => millrace(server.url, args);

async function saved(name: string, contents: string | Buffer): Promise<string> {
  await writeFile(join(folder, name), contents);
  return join(folder, name);
}

async function exactly(table: string): Promise<string> {
  return (await server.sql(`SELECT * FROM ${table} ORDER BY ts`, { query: { format: 'csv' } })).text();
}

/** Stands between the command and the server. `relay` is given each request's body, and a way to pass it on. */
async function proxy(relay: (body: string, pass: (without?: string) => Promise<Response>) => Promise<Response>) {
  const between = createServer(async (request, reply) => {
    const body = await buffer(request);
    const pass = (without = '') => {
      const headers = Object.entries(request.headers).filter(([name]) => ![without, 'connection'].includes(name)) as [
        string,
        string,
      ][];
      return fetch(server.url + request.url, {
        method: request.method,
        headers,
        body: body.length > 0 ? body : undefined,
      });
    };
    const response = await relay(body.toString(), pass);
    reply.writeHead(response.status).end(Buffer.from(await response.arrayBuffer()));
  }).listen(0, '127.0.0.1');
  onTestFinished(() => void between.close());
  await once(between, 'listening');
  return `http://127.0.0.1:${(between.address() as { port: number }).port}`;
}

test('a file makes its own table, keeps rows that share a time, and is not imported twice', async () => {
  const file = await saved(
    'City Weather.csv.gz',
    gzipSync('Time,City,Celsius,Zip\n2026-01-01 10:00,Oslo,1.5,0150\n2026-01-01 10:00,Oslo,2,0151\n'),
  );
  const args = ['import', file, '--tags', 'city', '--timezone', 'Europe/Oslo'];
  expect(await run(...args)).toMatchObject({ code: 0, out: 'Imported 2 rows into "city_weather".\n' });
  expect((await run(...args)).out).toContain('had already been imported');
  const time = Date.parse('2026-01-01T09:00Z');
  const rows = [
    [time, 'Oslo', 1.5, '0150'],
    [time, 'Oslo', 2, '0151'],
  ];
  expect(await server.rows('SELECT time, city, celsius, zip FROM city_weather ORDER BY zip')).toEqual(rows);
  await server.rows('TRUNCATE city_weather');
  await run(...args);
  await run(...args, '--again');
  expect(await server.rows('SELECT count(*) FROM city_weather')).toEqual([[4]]);
});

test('an ambiguous file stores nothing, and the flag that its message names settles it', async () => {
  const input = 'day;n\n03/04/2026;1\n';
  const args = ['import', '-', '--table', 'doubt', '--types', 'n=decimal(5,2)'];
  expect(await millrace(server.url, args, { input })).toMatchObject({
    code: 1,
    err: expect.stringMatching(
      /Line 2, column "day": "03\/04\/2026" is ambiguous.*--date-order dmy or --date-order mdy/,
    ),
  });
  expect((await millrace(server.url, [...args, '--date-order=dmy', '--dry-run'], { input })).out).toContain(
    '"n" DECIMAL(5,2)',
  );
  expect(await server.rows("SHOW TABLES LIKE 'doubt'")).toEqual([]);
  await millrace(server.url, [...args, '--date-order=dmy'], { input });
  expect(await server.rows('SELECT * FROM doubt')).toEqual([[Date.parse('2026-04-03'), '1.00']]);
});

test('days beside times of day are joined, or kept apart, only when told', async () => {
  const file = await saved('days.csv', 'Date;Time;n\n25.03.2026;10:30:00;1\n');
  expect(await run('import', file)).toMatchObject({
    code: 1,
    err: expect.stringContaining("--time-column 'Date,Time'"),
  });
  await run('import', file, '--time-column', 'Date,Time');
  await run('import', file, '--time-column', 'Date,Time', '--again');
  await run('import', file, '--time-column', 'Date', '--table', 'apart');
  expect(await server.rows('SELECT * FROM days')).toEqual(Array(2).fill([Date.parse('2026-03-25T10:30Z'), 1]));
  expect(await server.rows('SELECT * FROM apart')).toEqual([[Date.parse('2026-03-25'), '10:30:00', 1]]);
});

test.each([
  ['born,timestamp\n1990-05-01,1774432800', '"timestamp" TIMESTAMP(3) TIME INDEX'],
  ['started,time\n2026-05-01 10:00,12.5', '"started" TIMESTAMP(3) TIME INDEX'],
  ['time,n\nsoon,1', 'Line 2, column "time": "soon" is no time in a known spelling'],
])('the time column of %j is found, or its fault named', async (input, expected) => {
  const { out, err } = await millrace(server.url, ['import', '-', '--table', 'found', '--dry-run'], { input });
  expect(out + err).toContain(expected);
});

test("a decimal keeps all of JSON's digits, and a table's TTL is pointed out", async () => {
  await server.rows("CREATE TABLE money (ts TIMESTAMP TIME INDEX, sum DECIMAL(30, 2)) WITH (ttl = '36500d')");
  const { err } = await run('import', await saved('money.json', '{"ts":"2026-01-01","sum":12345678901234567.89}'));
  expect(await server.rows('SELECT sum FROM money')).toEqual([['12345678901234567.89']]);
  expect(err).toMatch(/has a TTL of \d[^=]*, so rows/);
});

test('a file that changes after it was checked is not sent', async () => {
  const file = await saved('growing.csv', 'time,n\n2026-01-01,1\n');
  const url = await proxy(async (body, pass) => {
    if (body.includes('CREATE TABLE "growing"')) await appendFile(file, '2026-01-02,2\n');
    return pass();
  });
  expect(await millrace(url, ['import', file])).toMatchObject({ code: 1, err: expect.stringContaining('changed') });
  expect(await server.rows('SELECT * FROM growing')).toEqual([]);
});

test('line protocol finds its unit, keeps a line break in a string, and names a bad line', async () => {
  const lines = '# a "comment\r\nair,city=New\\ York note="a\nb c" 1767225600\r\nair,city=Oslo note="now"';
  expect((await run('import', await saved('air.txt', lines))).out).toBe('Imported 2 rows into "air".\n');
  expect(
    await server.rows('SELECT city, note, to_unixtime(greptime_timestamp) = 1767225600 FROM air ORDER BY city'),
  ).toEqual([
    ['New York', 'a\nb c', true],
    ['Oslo', 'now', false],
  ]);
  const long = `${'bad v=1 1767225600\n'.repeat(70_000)}bad v=\n`;
  expect(await run('import', await saved('bad.lp', long))).toMatchObject({
    code: 1,
    err: expect.stringContaining('Line 70001'),
  });
});

test.each(['parquet', 'csv', 'ndjson.gz', 'json'])('every type comes back from %s as it was', async (extension) => {
  const [file, table] = [join(folder, `all.${extension}`), `back_${extension.replace('.', '_')}`];
  expect(await run('export', 'original', '--output', file)).toMatchObject({
    code: 0,
    err: `Exported 4 rows to ${file}.\n`,
  });
  await server.rows(everyTypeTable(table));
  expect(await run('import', file, '--table', table)).toMatchObject({ code: 0, err: '' });
  expect(await exactly(table)).toBe(await exactly('original'));
});

test('an export that fails leaves the earlier file, and changes nothing', async () => {
  const file = await saved('kept.csv', 'earlier');
  expect((await run('export', 'missing', '--output', file)).code).toBe(1);
  expect((await run('export', '--query', 'DROP TABLE original', '--output', file)).code).toBe(2);
  expect(await readFile(file, 'utf8')).toBe('earlier');
});

test.each([
  ['was stored', true, 'a day'],
  ['was lost', false, 'a day'],
  ['was stored', true, 'a moment'],
])('when the batch in doubt %s (%s), a run %s later stores each row once', async (_, isStored, delay) => {
  const table = `resumed_${isStored}_${delay.slice(2)}`;
  const rows = Array.from({ length: 2500 }, (_, n) => `2026-01-01T00:00:00Z,${n},${'x'.repeat(1000)}\n`);
  const args = ['import', await saved(`${table}.csv`, `time,n,text\n${rows.join('')}`)];
  let batches = 0;
  const failing = await proxy(async (body, pass) => {
    if (!body.includes(`INSERT INTO "${table}"`) || ++batches !== 2) return pass();
    // Without its key, the write is as one whose key the server has forgotten.
    if (isStored) await pass(delay === 'a day' ? 'idempotency-key' : '');
    return new Response('', { status: 500 });
  });
  expect(await millrace(failing, args)).toMatchObject({
    code: 1,
    err: expect.stringContaining('the same command goes on'),
  });
  if (delay === 'a day') {
    await server.rows(`INSERT INTO greptime_private.imports SELECT id, ts, file, flags, started_at, updated_at - INTERVAL '1 day', rows_stored, witnesses
      FROM greptime_private.imports WHERE file = '${table}.csv'`);
  }
  expect((await run(...args)).code).toBe(0);
  expect(await server.rows(`SELECT count(*), count(DISTINCT n) FROM ${table}`)).toEqual([[2500, 2500]]);
});

test("a result past Lambda's 6 MB is exported through the Athena API", async () => {
  const gateway = await proxy(async (body, pass) => {
    if (!body.startsWith('sql=')) return pass();
    const { statusCode, body: reply, isBase64Encoded } = await resultOf(await pass());
    return new Response(Buffer.from(reply, isBase64Encoded ? 'base64' : 'utf8'), { status: statusCode });
  });
  const args = [
    'export',
    '--query',
    "SELECT ts, price, doc, repeat('x', 1000000) AS a, repeat('x', 1000000) AS b FROM original ORDER BY ts",
    '--format',
    'ndjson',
  ];
  const [limited, direct] = await Promise.all([millrace(gateway, args), run(...args)]);
  expect([limited.code, limited.err]).toEqual([0, expect.stringContaining('in the background')]);
  expect(limited.out.length).toBeGreaterThan(8_000_000);
  expect(limited.out.replace(/x{100,}/g, '')).toBe(direct.out.replace(/x{100,}/g, ''));
});
