import postgres from 'postgres';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type Server, startServer } from '../../support/server.ts';
import { basic, PASSWORDS } from '../../support/users.ts';
import { everyType, everyValue } from './every-type.ts';

let server: Server;
let sql: postgres.Sql;
const connect = (options = {}) =>
  postgres(`postgres://admin:${PASSWORDS.admin}@127.0.0.1:${server.postgresPort}/public`, options);

beforeAll(async () => {
  server = await startServer({ flags: ['--user-provider', `static_user_provider:cmd:admin=${PASSWORDS.admin}`] });
  sql = connect();
  await sql`CREATE TABLE hits (ts TIMESTAMP(9) TIME INDEX, colo STRING, path STRING, status BIGINT, ms DOUBLE,
    PRIMARY KEY (colo)) WITH (ttl = '30d', append_mode = 'true')`;
  const body = [200, 200, 503]
    .map((status, index) => `hits,colo=OSL path="/a",status=${status}i,ms=${index + 1}`)
    .join('\n');
  const response = await fetch(`${server.url}/v1/influxdb/api/v2/write?bucket=public`, {
    method: 'POST',
    body,
    headers: basic('admin'),
  });
  expect(response.status).toBe(204);
});
afterAll(async () => {
  await sql.end();
  await server.close();
});

test('a value of every type comes back as it was bound', async () => {
  await sql.unsafe(everyType('kinds'));
  const row = everyValue(new Date('2024-02-29Z'));
  expect((await sql`INSERT INTO kinds ${sql(row)}`).count).toBe(1);
  expect([
    ...(await sql`SELECT * FROM kinds WHERE ts = ${row.ts} AND b = ${true} AND i64 = ${BigInt(row.i64)}`),
  ]).toEqual([row]);
  expect((await sql`DELETE FROM kinds WHERE s = ANY(${[row.s]}) AND i8 IN ${sql([-128, 0])}`).count).toBe(1);
});

test.each([{}, { max: 5, fetch_types: false, prepare: false }])(
  'an edge application reads its statistics with %j',
  async (options) => {
    const edge = connect(options);
    const expected = [{ path: '/a', requests: '3', p50: 2, errors: '1' }];
    const columns =
      'path, count(*) AS requests, approx_percentile_cont(ms, 0.5) AS p50, sum(CASE WHEN status >= 400 THEN 1 ELSE 0 END) AS errors';
    const written = await edge.unsafe(
      `SELECT ${columns} FROM hits WHERE ts > now() - INTERVAL 15 MINUTE GROUP BY path`,
    );
    const bound = await edge`SELECT ${edge.unsafe(columns)} FROM hits
    WHERE colo = ${'OSL'} AND ts > now() - ${15} * INTERVAL '1 minute' AND ts > ${new Date(0)} GROUP BY path LIMIT ${50}`;
    const perMinute =
      await edge`SELECT date_bin('1 minute'::INTERVAL, ts) AS minute, count(*) AS requests FROM hits GROUP BY minute`;
    await edge.end();
    expect([[...written], [...bound], [...perMinute]]).toEqual([
      expected,
      expected,
      [{ minute: expect.any(Date), requests: '3' }],
    ]);
  },
);

test('parameters stand where a constant is needed', async () => {
  const [row] = await sql`SELECT date_trunc(${'year'}, ts) <= date_bin(${'1 hour'}, ts) AS ordered,
    approx_percentile_cont(ms, ${0.5}) AS p50, round(max(ms), ${1}) AS top FROM hits WHERE ts > now() - ${'1 day'}::interval GROUP BY 1`;
  expect(row).toEqual({ ordered: true, p50: 2, top: 3 });
});

test('a value that would change the type of a column is refused with the remedy', async () => {
  const scaled = (factor: unknown) => sql`SELECT max(status) * ${String(factor)} AS n FROM hits`;
  expect([...(await scaled(2))]).toEqual([{ n: '1006' }]);
  await expect(scaled(0.5)).rejects.toThrow('cast the parameter');
});

test('a flow is made, refreshed and read', async () => {
  await sql`CREATE TABLE runs (ms DOUBLE, ts TIMESTAMP TIME INDEX)`;
  const made =
    await sql`CREATE FLOW totals SINK TO per_day AS SELECT date_bin('1 day', ts) AS day, sum(ms) AS total FROM runs GROUP BY day`;
  await sql`INSERT INTO runs ${sql([1, 2].map((ms) => ({ ms, ts: new Date(ms) })))}`;
  await sql`ADMIN flush_flow('totals')`;
  expect([made.command, ...(await sql`SELECT day, total FROM per_day`)]).toEqual([
    'CREATE FLOW',
    { day: new Date(0), total: 3 },
  ]);
});

test('pipelined queries each get their own answer or error', async () => {
  const answers = await sql.begin((one) => Promise.all([1, 2, 3].map((n) => one`SELECT (${n} * 2)::int AS n`)));
  expect(answers.map(([row]) => row!.n)).toEqual([2, 4, 6]);
  await expect(sql`SELECT * FROM nothing WHERE a = ${1}`).rejects.toMatchObject({ code: '42P01' });
});

test('a prepared statement follows a change of its table', async () => {
  const one = connect({ max: 1 });
  const names = async () => (await one`SELECT * FROM hits`).columns.map(({ name }) => name);
  const before = await names();
  await one`ALTER TABLE hits ADD COLUMN agent STRING`;
  expect(await names()).toEqual([...before, 'agent']);
  await one.end();
});

test('a cursor and a cancel work', async () => {
  const sizes = [];
  for await (const rows of sql`SELECT value FROM generate_series(1, 5)`.cursor(2)) sizes.push(rows.length);
  expect(sizes).toEqual([2, 2, 1]);
  const endless = sql`SELECT sum(value) FROM generate_series(1, 1000000000000000)`.execute();
  const outcome = endless.catch(({ code }) => code);
  await expect.poll(async () => (await sql`SHOW PROCESSLIST`).length, { timeout: 30_000 }).toBe(2);
  endless.cancel();
  expect(await outcome).toBe('57014');
});
