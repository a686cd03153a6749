import { once } from 'node:events';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { type Fixture, startPostgres } from './fixture.ts';
import {
  bind,
  cellsOf,
  describe,
  execute,
  int,
  message,
  openFrontend,
  parse,
  query,
  startup,
  sync,
} from './frontend.ts';

let server: Fixture;
let client: Awaited<ReturnType<typeof loggedIn>>;

async function loggedIn(port = server.port) {
  const frontend = await openFrontend(port);
  const replies = await frontend.exchange(startup());
  return { ...frontend, key: replies.find(({ type }) => type === 'K')!.body };
}

const running = async () => (await server.database.sql('SHOW PROCESSLIST')).length - 1;
const PATIENTLY = { timeout: 60_000 };
const ENDLESS = 'SELECT sum(value) FROM generate_series(1, 1000000000000000)';

beforeAll(async () => {
  server = await startPostgres();
  client = await loggedIn();
  await server.database.sql('CREATE TABLE t (k STRING PRIMARY KEY, n INT, ts TIMESTAMP TIME INDEX)');
});
afterAll(() => server.close());

test('a simple query answers each statement in turn, and stops at an error', async () => {
  expect(await client.says(query("INSERT INTO t VALUES ('a', 1, 1); SELECT n FROM t; SELECT x; SELECT 2"))).toBe(
    'C(INSERT 0 1) T D(1) C(SELECT 1) E(42703) Z(I)',
  );
  expect(await client.says(query(' ; -- nothing'))).toBe('I Z(I)');
});

test('a prepared DELETE has a tag and no result set', async () => {
  const prepare = [parse('', 'DELETE FROM t WHERE k = $1'), describe('S', '')];
  const run = [bind('', '', [Buffer.from('a')]), describe('P', ''), execute(''), sync];
  expect(await client.says(...prepare, ...run)).toBe('1 t n 2 n C(DELETE 1) Z(I)');
});

test('an error drops the rest of a pipeline up to its Sync, and no further', async () => {
  const step = (text: string) => [parse('', text), bind('', ''), execute('')];
  const pipeline = [...step('SELECT 1'), ...step('SELECT 1/0'), ...step('DROP TABLE t'), sync];
  expect(await client.says(...pipeline, ...step('SELECT count(*) FROM t'), sync)).toBe(
    '1 2 D(1) C(SELECT 1) 1 2 E(22012) Z(I)',
  );
  expect(await client.says()).toBe('1 2 D(0) C(SELECT 1) Z(I)');
});

test('a portal gives its rows a few at a time, and lasts as long as the transaction', async () => {
  await client.says(query('BEGIN'));
  const open = [parse('', 'SELECT value FROM generate_series(1, 5)'), bind('p', '')];
  expect(await client.says(...open, execute('p', 2), sync)).toBe('1 2 D(1) D(2) s Z(T)');
  expect(await client.says(execute('p', 1), sync)).toBe('D(3) s Z(T)');
  await client.says(query('COMMIT'));
  expect(await client.says(execute('p'), sync)).toBe('E(34000) Z(I)');
  expect(await running()).toBe(0);
});

test('a write runs once, however often its portal is executed', async () => {
  await server.database.sql("CREATE TABLE log (ts TIMESTAMP TIME INDEX) WITH (append_mode = 'true')");
  await client.says(parse('', 'INSERT INTO log VALUES (1)'), bind('', ''), execute(''), execute(''), sync);
  expect(await server.database.sql('SELECT count(*) FROM log')).toEqual([[1n]]);
});

test('a cursor sees the data as it was declared, and moves forward', async () => {
  await server.database.sql("INSERT INTO t VALUES ('a', 1, 1), ('b', 2, 1), ('c', 3, 1), ('d', 4, 1)");
  expect(await client.says(query('DECLARE c CURSOR FOR SELECT 1'))).toBe('E(25P01) Z(I)');
  await client.says(query('DECLARE c CURSOR WITH HOLD FOR SELECT n FROM t ORDER BY k; TRUNCATE t'));
  expect(await client.says(query('FETCH c; MOVE 1 IN c; FETCH ALL FROM c; FETCH 5 c; CLOSE c; FETCH c'))).toBe(
    'T D(1) C(FETCH 1) C(MOVE 1) T D(3) D(4) C(FETCH 2) T C(FETCH 0) C(CLOSE CURSOR) E(34000) Z(I)',
  );
  expect(await client.says(query('FETCH BACKWARD 1 c'))).toBe('E(42601) Z(I)');
});

test('DISCARD ALL forgets statements, cursors and settings', async () => {
  await client.says(parse('kept', 'SELECT 1'), sync);
  expect(await client.says(parse('kept', 'SELECT 1'), sync)).toBe('E(42P05) Z(I)');
  expect(await client.says(query("SET TIME ZONE 'Asia/Tokyo'"))).toBe('C(SET) S Z(I)');
  expect(await client.says(query('DISCARD ALL; SHOW timezone'))).toBe('C(DISCARD ALL) T D(UTC) C(SELECT 1) S Z(I)');
  expect(await client.says(bind('', 'kept'), sync)).toBe('E(26000) Z(I)');
});

const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');

test.each([
  [16, '01', 't'],
  [21, 'fffe', '-2'],
  [23, '0000 0100', '256'],
  [20, '7fff ffff ffff ffff', '9223372036854775807'],
  [700, '3fc0 0000', '1.5'],
  [701, '7ff0 0000 0000 0000', 'Infinity'],
  [17, '00ff', '\\x00ff'],
  [25, 'c3a9', 'é'],
  [114, '5b31 5d', '[1]'],
  [1082, 'ffff ffff', '1999-12-31'],
  [1083, '0000 0000 000f 4241', '00:00:01.000001'],
  [1184, 'ffff ffff ffff ffff', '1999-12-31 23:59:59.999999+00'],
  [1186, '0000 0000 000f 4240 ffff fffe 0000 000d', '1 year 1 mon -2 days +00:00:01'],
  [1700, '0003 0001 4000 0003 0001 0929 1a7c', '-12345.678'],
  [1700, '0001 fffe 0000 0005 03e8', '0.00001'],
  [1007, '0000 0001 0000 0001 0000 0017 0000 0002 0000 0001 0000 0004 0000 0007 ffff ffff', '{7,NULL}'],
])('type %d with the bytes %s is the text %s, both ways', async (oid, bytes, text) => {
  const echo = async (value: Buffer, format: number, resultFormat: number) => {
    const parameter = [int(2, 1), int(2, format), int(2, 1), int(4, value.length), value];
    const bound = message('B', '', '', ...parameter, int(2, 1), int(2, resultFormat));
    const replies = await client.exchange(parse('', 'SELECT $1', [oid]), bound, execute(''), sync);
    return cellsOf(replies.find(({ type }) => type === 'D')!)[0]!;
  };
  expect((await echo(hex(bytes), 1, 0)).toString()).toBe(text);
  expect(await echo(Buffer.from(text), 0, 1)).toEqual(hex(bytes));
});

test('a binary time without a zone is what the clocks of the session show', async () => {
  const other = await loggedIn();
  await other.says(query("SET timezone = '+08:00'"));
  const compare = parse('', "SELECT $1 = TIMESTAMP '2000-01-01 00:00:00', $1", [1114]);
  const bound = message('B', '', '', int(2, 1), int(2, 1), int(2, 1), int(4, 8), int(8, 0), int(2, 0));
  expect(await other.says(compare, bound, execute(''), sync)).toContain('D(t,2000-01-01 00:00:00+08)');
});

test('a statement whose columns have changed says so, in the words that make drivers prepare it again', async () => {
  await client.says(parse('all', 'SELECT * FROM t'), describe('S', 'all'), sync);
  await server.database.sql('ALTER TABLE t ADD COLUMN more INT');
  expect(await client.says(bind('', 'all'), execute(''), sync)).toBe('E(0A000) Z(I)');
});

test.each([
  ['too few parameters', [parse('', 'SELECT $1'), bind('', '')], '08P01'],
  ['bytes of the wrong length', [parse('', 'SELECT $1', [23]), bind('', '', [hex('01')], 1)], '22P03'],
  ['text that is not UTF-8', [parse('', 'SELECT $1'), bind('', '', [hex('ff')])], '22021'],
  ['an unknown type', [parse('', 'SELECT $1', [999_999])], '42704'],
  ['two statements', [parse('', 'SELECT 1; SELECT 2')], '42601'],
  ['a message that is cut short', [message('B', 'p')], '08P01'],
])('%s is an error, after which the connection works', async (_, messages, code) => {
  expect(await client.says(...messages, sync)).toContain(`E(${code}) Z(I)`);
  expect(await client.says(query('SELECT 1'))).toBe('T D(1) C(SELECT 1) Z(I)');
});

test('no malformed message is an internal error', async () => {
  const logged = vi.spyOn(server.database.engine.platform.log, 'error');
  const oids = fc.constantFrom(16, 21, 700, 1082, 1083, 1114, 1184, 1186, 1700, 2950, 3802, 1007, 1231, 1001);
  const bytes = fc.uint8Array({ maxLength: 24 }).map((array) => Buffer.from(array));
  await fc.assert(
    fc.asyncProperty(oids, bytes, fc.constantFrom(...'PBDEC'), async (oid, value, type) => {
      expect(
        await client.says(parse('', 'SELECT $1', [oid]), bind('', '', [value], 1), message(type, value), sync),
      ).toMatch(/Z\(I\)$/);
    }),
    { seed: 7, numRuns: 500 },
  );
  expect(logged).not.toHaveBeenCalled();
});

test('a cancel request stops the running statement only if it has the key', async () => {
  const cancel = async (key: Buffer) => (await openFrontend(server.port)).says(message('', int(4, 80_877_102), key));
  const answer = client.says(query(ENDLESS));
  await expect.poll(running, PATIENTLY).toBe(1);
  await cancel(client.key.map((byte, index) => (index === 7 ? byte ^ 1 : byte)) as Buffer);
  expect(await running()).toBe(1);
  await cancel(client.key);
  expect(await answer).toBe('E(57014) Z(I)');
});

test('a statement ends when its client goes', async () => {
  const { socket } = await loggedIn();
  socket.write(query(ENDLESS));
  await expect.poll(running, PATIENTLY).toBe(1);
  socket.destroy();
  await expect.poll(running, PATIENTLY).toBe(0);
});

test('a newer minor version is negotiated down, and another major one is refused', async () => {
  expect(await (await openFrontend(server.port)).says(startup((3 << 16) + 2, '_pq_.x', '1'))).toMatch(
    /^v R K .*Z\(I\)$/,
  );
  expect(await (await openFrontend(server.port)).says(startup(2 << 16))).toBe('E(0A000)');
});

test('connections, messages and the time to log in are limited', async () => {
  const { port } = (await server.serve({ limits: { connections: 1, messageBytes: 100 } })).address;
  const first = await loggedIn(port);
  expect(await (await openFrontend(port)).says(startup())).toBe('E(53300)');
  expect(await first.says(query(`SELECT '${'x'.repeat(100)}'`))).toBe('E(54000)');
  expect(await (await openFrontend(port)).says(int(4, 1_000_000))).toBe('E(54000)');
  const impatient = await server.serve({ limits: { loginMilliseconds: 20 } });
  expect(await (await openFrontend(impatient.address.port)).says()).toBe('');
});

test('SQL whose syntax tree could fill the heap is refused, and the connection goes on', async () => {
  expect(await client.says(query(';'.repeat(4_000_001)))).toBe('E(54000) Z(I)');
  expect(await client.says(query('SELECT 1'))).toBe('T D(1) C(SELECT 1) Z(I)');
}, 60_000);

test('prepared statements are limited by the memory that they hold, however short their text', async () => {
  const own = await loggedIn();
  const many = Array.from({ length: 100 }, (_, index) => parse(`s${index}`, 'SELECT $65535'));
  expect(await own.says(...many, sync)).toMatch(/^(1 )+E\(54000\) Z\(I\)$/);
  expect(await own.says(query('DEALLOCATE ALL'))).toBe('C(DEALLOCATE ALL) Z(I)');
  expect(await own.says(many[0]!, sync)).toBe('1 Z(I)');
});

test('KILL frees the snapshot of a cursor that nobody reads', async () => {
  const { engine, sql } = server.database;
  const own = await loggedIn();
  const snapshots = vi.spyOn(engine.reader, 'snapshot');
  await own.says(query('DECLARE idle CURSOR WITH HOLD FOR SELECT value FROM generate_series(1, 987654321)'));
  const release = vi.spyOn(await snapshots.mock.results[0]!.value, 'release');
  snapshots.mockRestore();
  const [id] = (await sql('SHOW PROCESSLIST')).find((row) => row.join().includes('987654321'))!;
  expect(release).not.toHaveBeenCalled();
  await sql(`KILL '${id}'`);
  await expect.poll(() => release.mock.calls.length, PATIENTLY).toBe(1);
  expect(await own.says(query('FETCH 1 idle'))).toBe('T E(57014) Z(I)');
});

test('a server that stops finishes the exchange under way, and tells every client why it closes', async () => {
  const stopping = await server.serve();
  const [idle, busy] = [await loggedIn(stopping.address.port), await loggedIn(stopping.address.port)];
  busy.socket.write(
    Buffer.concat([parse('', 'SELECT value FROM generate_series(1, 2)'), bind('', ''), execute('', 1)]),
  );
  await expect.poll(running, PATIENTLY).toBe(1);
  const closed = stopping.close();
  expect(await idle.says()).toBe('E(57P01)');
  expect(await busy.says(execute(''), sync)).toBe('1 2 D(1) s D(2) C(SELECT 1) Z(I)');
  expect(await busy.says()).toBe('E(57P01)');
  await closed;
});

test('a transaction left idle ends the connection after idle_in_transaction_session_timeout', async () => {
  const idler = await server.connect({ idle_in_transaction_session_timeout: 1 });
  const ended = once(idler, 'error');
  expect((await idler.query('SELECT 1')).rowCount).toBe(1);
  await idler.query('BEGIN');
  expect((await ended)[0].code).toBe('25P03');
});
