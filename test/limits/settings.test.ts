import { once } from 'node:events';
import mysql from 'mysql2/promise';
import pg from 'pg';
import { expect, onTestFinished, test, vi } from 'vitest';
import { readSettings } from '../../bin/cli/flags.ts';
import { limitsIn } from '../../bin/cli/limit-flags.ts';
import { startFlags } from '../../bin/cli/start-flags.ts';
import { Executor } from '../../layers/engine/executor/executor.ts';
import { createApp } from '../../layers/engine/http/app.ts';
import { serveMysql } from '../../layers/engine/mysql/server.ts';
import { type Limits, limitsFromEnvironment, withDefaultLimits } from '../../layers/engine/platform/limits.ts';
import { servePostgres } from '../../layers/engine/postgres/server.ts';
import { withBudget } from '../../layers/engine/promql/sample-pool.ts';
import { LoginGate } from '../../layers/engine/wire/login-gate.ts';
import type { WireLimits } from '../../layers/engine/wire/settings.ts';
import { limitEnvironment } from '../../lib/limits.ts';
import { serve } from '../http/serve.ts';
import { describe, int, message, openFrontend, parse, query, startup, sync } from '../postgres/frontend.ts';
import { startEngine } from '../support/engine.ts';
import { PASSWORDS, testUsers } from '../support/users.ts';
import { nested, type Sent, send, to } from './requests.ts';

const MIB = 2 ** 20;
const ENDLESS = 'SELECT sum(value % 7) FROM range(1000000000000)';

async function startWith(given: Partial<Limits>, limits: Partial<WireLimits> = {}) {
  const database = await startEngine({ limits: withDefaultLimits(given) });
  const http = await serve(createApp(database.engine));
  const wire = await servePostgres(database.engine, { address: { host: '127.0.0.1', port: 0 }, limits });
  onTestFinished(async () => {
    await Promise.all([http.close(), wire.close()]);
    await database.close();
  });
  return {
    ...database,
    http,
    port: wire.address.port,
    reply: (sent: Sent) => send(http.url, sent).then(({ status, text }) => `${status} ${text}`),
    async connect() {
      const client = await openFrontend(wire.address.port);
      return { ...client, greeting: await client.exchange(startup()) };
    },
  };
}

/** Holds each read of the catalog until `release`. `reached` resolves at the first. */
function holdCatalog({ catalog }: Awaited<ReturnType<typeof startEngine>>['engine']) {
  const events = new EventTarget();
  const [reached, released, current] = [
    once(events, 'reached'),
    once(events, 'release'),
    catalog.current.bind(catalog),
  ];
  catalog.current = () => {
    events.dispatchEvent(new Event('reached'));
    return released.then(current);
  };
  return { reached, release: () => events.dispatchEvent(new Event('release')) };
}

test('flags, variables and props of the construct give the same limits', () => {
  const fromFlags = limitsIn(
    readSettings(startFlags, ['--max-memory=1GB', '--max-query-time=5m', '--max-tables=9'], {}),
  );
  const variables = limitEnvironment({ queryTime: '5m', tables: 9 });
  expect(limitsFromEnvironment({ ...variables, AWS_LAMBDA_FUNCTION_MEMORY_SIZE: '1024' })).toEqual(fromFlags);
  expect(fromFlags).toMatchObject({ queryTime: 300_000, tables: 9, queryMemory: 256 * MIB, promqlSamples: 10_000_000 });
});

test('a limit that makes no sense is refused wherever it is set', () => {
  expect(() => readSettings(startFlags, ['--max-body-size=1GiB'], {})).toThrow('a size from 64KiB to 256MiB');
  expect(() => limitsFromEnvironment({ MILLRACE_MAX_QUERY_TIME: 'soon' })).toThrow('MILLRACE_MAX_QUERY_TIME takes');
  expect(() => limitEnvironment({ queries: 0 })).toThrow('"limits.queries" must be a whole number');
  expect(() => limitEnvironment({ memory: '1GiB' } as object)).toThrow('which are bodySize');
});

test('the size of a body is that of a message too, and a value may fill either', async () => {
  const server = await startWith({ bodySize: MIB });
  expect(await server.reply(to.lines(`m v="${'x'.repeat(MIB - 6)}"`))).toBe('204 ');
  expect(await server.sql('SELECT length(v) FROM m')).toEqual([[MIB - 6]]);
  expect(await server.reply(to.lines('#'.repeat(MIB + 1)))).toMatch(/^413 .*1 MiB.*MILLRACE_MAX_BODY_SIZE/);
  expect(await (await server.connect()).says(Buffer.from('Q'), int(4, MIB + 5))).toBe('E(54000)');
});

test('a statement ends at the limit on time, which a session cannot raise', async () => {
  const server = await startWith({ queryTime: 1000 });
  expect(await server.reply(to.sql(`SET max_execution_time = 3600000; ${ENDLESS}`))).toMatch(/^504 .*limit of 1s/);
});

test('a store at its limit of tables takes rows and columns, and new tables once some are dropped', async () => {
  const server = await startWith({ tables: 2 });
  expect(await server.reply(to.lines('a v=1\nb v=1'))).toBe('204 ');
  expect(await server.reply(to.lines('c v=1'))).toMatch(/^400 .*limit of 2 tables/);
  expect(await server.reply(to.lines('a w=1'))).toBe('204 ');
  await server.run('DROP TABLE b');
  expect(await server.reply(to.lines('c v=1'))).toBe('204 ');
});

test('past the limit on requests only health checks are answered', async () => {
  const server = await startWith({ requests: 1 });
  const { reached, release } = holdCatalog(server.engine);
  const first = server.reply(to.lines('m v=1'));
  await reached;
  expect(await server.reply(to.lines('m v=2'))).toMatch(/^429 .*limit of 1 requests/);
  expect((await fetch(`${server.http.url}/health`)).status).toBe(200);
  release();
  expect([await first, await server.reply(to.lines('m v=2'))]).toEqual(['204 ', '204 ']);
});

test('past the limit on queries, one can still be found and killed', async () => {
  const server = await startWith({ queries: 1 });
  const running = server.reply(to.sql(ENDLESS));
  const id = await vi.waitFor(
    async () => (await server.sql('SHOW FULL PROCESSLIST')).find((row) => row.includes(ENDLESS))![0],
    60_000,
  );
  expect(await server.reply(to.sql('SELECT 1'))).toMatch(/^429 .*limit of 1 open queries/);
  await server.run(`KILL '${id}'`);
  expect(await running).toMatch(/KILL/);
  expect(await server.http.rows('SELECT 1')).toEqual([[1]]);
});

test("PromQL's limits hold for the API and for TQL", async () => {
  const server = await startWith({ promqlSamples: 100, promqlSeries: 1 });
  await server.reply(to.lines('m,h=a v=1 0\nm,h=b v=1 0'));
  expect(await server.reply(to.promql('m'))).toMatch(/^422 .*more than 1 series/);
  expect(await server.reply(to.sql("TQL EVAL (0, 500, '1s') vector(1)"))).toMatch(/^422 .*more than 100 samples/);
});

test('PromQL queries share the memory for samples', async () => {
  const executor = new Executor('', [], withDefaultLimits({ memory: 2 ** 30 }));
  const holding = (then = async () => {}) =>
    withBudget(executor, undefined, undefined, async (budget) => {
      budget.hold(6_000_000);
      await then();
    });
  await expect(holding(holding)).rejects.toMatchObject({ status: 'RateLimited' });
  await expect(holding()).resolves.toBeUndefined();
});

test('DuckDB keeps nothing of the files that it has read', async () => {
  const { run, engine } = await startWith({});
  await run('CREATE TABLE t (ts TIMESTAMP TIME INDEX, v DOUBLE); INSERT INTO t VALUES (1, 1); SELECT * FROM t');
  await run("INSERT INTO t VALUES (2, 2); ADMIN compact_table('t'); SELECT median(v) FROM t");
  const kept = await engine.executor.withConnection((connection) =>
    connection.runAndReadAll("SELECT tag FROM duckdb_memory() WHERE tag LIKE '%CACHE' AND memory_usage_bytes > 0"),
  );
  expect(kept.getRows()).toEqual([]);
});

test('connections share the memory for prepared statements, and free it as they leave', async () => {
  const server = await startWith({ memory: 30 * MIB, queries: 10 });
  const [first, second] = [await server.connect(), await server.connect()];
  const large = [parse('a', 'SELECT $65535'), sync];
  expect([await first.says(...large), await second.says(...large)]).toEqual(['1 Z(I)', 'E(53000) Z(I)']);
  await first.exchange(message('X'));
  expect(await second.says(...large)).toBe('1 Z(I)');
});

test('a PostgreSQL client that stalls in a message or in a reply is closed, and an idle one is not', async () => {
  const server = await startWith({}, { stallMilliseconds: 200 });
  const [idle, sender, reader] = [await server.connect(), await server.connect(), await server.connect()];
  expect(await sender.says(query('SELECT 1').subarray(0, -1))).toBe('');
  const endless = 'SELECT value FROM range(1000000000000)';
  const isRunning = async () => (await server.sql('SHOW FULL PROCESSLIST')).some((row) => row.includes(endless));
  reader.socket.write(query(endless));
  await vi.waitUntil(() => reader.socket.readableLength > 0, 60_000);
  await vi.waitUntil(async () => !(await isRunning()), 60_000);
  expect(await idle.says(query('SELECT 1'))).toContain('D(1)');
});

test('a cancel request reaches a statement that is being described', async () => {
  const server = await startWith({});
  const client = await server.connect();
  const { reached, release } = holdCatalog(server.engine);
  const replies = client.says(parse('', 'SELECT 1'), describe('S', ''), sync);
  await reached;
  const key = client.greeting.find(({ type }) => type === 'K')!.body;
  await (await openFrontend(server.port)).exchange(message('', int(4, 80_877_102), key));
  release();
  expect(await replies).toBe('1 E(57014) Z(I)');
});

test('failed logins are paced for their name and address alone', async () => {
  const gate = new LoginGate(200);
  let guesses = 0;
  const guess = () => gate.attempt('here', 'ann', () => Promise.reject(new Error(`wrong ${++guesses}`))).catch(String);
  const replies = Promise.all(Array.from({ length: 100 }, guess));
  expect(await gate.attempt('there', 'ann', async () => guesses)).toBe(10);
  expect((await replies).at(-1)).toContain('limit of 10 failed logins');
  expect(guesses).toBeLessThanOrEqual(20);
  const logins = Array.from({ length: 100 }, () => gate.attempt('here', 'bob', async () => 1));
  expect(await Promise.all(logins)).toHaveLength(100);
});

test.each([
  [
    'PostgreSQL',
    servePostgres,
    (login: object) => {
      const client = new pg.Client(login);
      return client.connect().then(() => client.end());
    },
  ],
  ['MySQL', serveMysql, (login: object) => mysql.createConnection(login).then((client) => client.end())],
])('a flood of wrong passwords over %s is refused, and another user logs in', async (_, serveWire, logIn) => {
  const { engine } = await startWith({});
  const host = '127.0.0.1';
  const wire = await serveWire(engine, {
    address: { host, port: 0 },
    users: testUsers,
    limits: { loginPenaltyMilliseconds: 1000 },
  });
  onTestFinished(() => wire.close());
  const attempt = (user: string, password: string) =>
    logIn({ host, port: wire.address.port, user, password }).then(() => 'in', String);
  const replies = await Promise.all(Array.from({ length: 100 }, () => attempt('admin', 'wrong')));
  expect(replies).toContainEqual(expect.stringContaining('limit of 10 failed logins'));
  expect(await attempt('reader', PASSWORDS.reader)).toBe('in');
});

test('no protocol stores JSON that is nested too deeply to read back', async () => {
  const server = await startWith({});
  await server.run('CREATE TABLE docs (ts TIMESTAMP(9) TIME INDEX, j JSON)');
  const write = (depth: number) => server.reply(to.lines(`docs j="${nested(depth, '[', '', ']')}"`));
  expect([await write(128), await write(129)]).toEqual(['204 ', expect.stringMatching(/^400/)]);
});
