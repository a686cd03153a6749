import { existsSync } from 'node:fs';
import pg from 'pg';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { peakMemory } from '../bench/measure.ts';
import { type Server, startServer } from '../support/server.ts';
import { bombs, pastLimits } from './past-limits.ts';
import { field, joined, repeatedBytes, type Sent, send, to } from './requests.ts';

const MIB = 2 ** 20;

describe.skipIf(!existsSync('/proc/self/status'))('a server that has 1 GiB', { timeout: 600_000 }, () => {
  let server: Server;

  beforeAll(async () => {
    // The heap is the size that Node picks in a container of 1 GiB.
    server = await startServer({ flags: ['--max-memory', '1GiB'], nodeFlags: ['--max-old-space-size=512'] });
  });

  afterAll(() => server.close());

  let writes = 0;
  afterEach(async () => {
    expect((await server.write(`alive v=1 ${++writes}`)).status).toBe(204);
    expect(await server.rows('SELECT count(*) FROM alive')).toEqual([[writes]]);
    expect(peakMemory(server.child.pid!)).toBeLessThan(1024);
    expect(server.output()).not.toContain('ERROR');
  });

  test.each(pastLimits)('refuses too much of %s by name, and goes on serving', async (_, request, status, words) => {
    expect(await send(server.url, request())).toEqual({ status, text: expect.stringMatching(words) });
  });

  /** A refusal may close the connection while the body is still being sent. */
  const statusesOf = (count: number, sent: Sent) =>
    Promise.all(
      Array.from({ length: count }, () =>
        send(server.url, sent).then(
          ({ status }) => status,
          () => 429,
        ),
      ),
    );

  test('stores or turns away each of many large writes at once', async () => {
    const body = Buffer.from(joined(3000, (n) => `large v="${String(n).repeat(2000)}" ${n}`, '\n'));
    const statuses = await statusesOf(60, to.lines(body));
    expect(60 * body.length).toBeGreaterThan(1024 * MIB);
    expect(statuses.filter((status) => status !== 429)).toContain(204);
    expect(statuses.filter((status) => status !== 429 && status !== 204)).toEqual([]);
  });

  test.each(['gzip', 'zstd'] as const)('refuses many %s bombs at once', async (encoding) => {
    const statuses = await statusesOf(24, bombs[encoding]());
    expect(statuses.filter((status) => ![413, 429].includes(status))).toEqual([]);
  });

  test('takes turns at small bodies that grow a hundredfold', async () => {
    const statuses = await statusesOf(10, to.otlp('logs', field(1, field(2, repeatedBytes(150_000, field(2))))));
    expect(statuses).toContain(200);
    expect(statuses.filter((status) => status !== 429 && status !== 200)).toEqual([]);
  });

  test('answers or turns away each of many large PostgreSQL messages at once', async () => {
    const text = `SELECT 1 /*${' '.repeat(40 * MIB)}*/`;
    const ask = async () => {
      const client = new pg.Client({ host: '127.0.0.1', port: server.postgresPort, user: 'tester' });
      await client.on('error', () => {}).connect();
      return client
        .query(text)
        .then(
          () => 'answered',
          () => 'refused',
        )
        .finally(() => client.end());
    };
    expect(await Promise.all(Array.from({ length: 26 }, ask))).toContain('answered');
  });

  test('makes large values in a few rows, and gives each row once where they are sent in slices', async () => {
    const rows = await server.rows(`SELECT value, repeat('x', CASE WHEN value % 40 = 0 THEN 900000 ELSE value END),
      repeat('y', value * 4) FROM range(3000) ORDER BY 1`);
    expect(rows.map(([n, x, y]) => [n, String(x).length, String(y).length])).toEqual(
      Array.from({ length: 3000 }, (_, n) => [n, n % 40 === 0 ? 900_000 : n, n * 4]),
    );
  });

  test('reads stored values of hundreds of kilobytes', async () => {
    const lines = joined(60, (n) => `bulky v="${String(n % 10).repeat(400_000 + n)}" ${n}`, '\n');
    expect((await server.write(lines)).status).toBe(204);
    const lengths = (await server.rows('SELECT v FROM bulky')).map(([value]) => String(value).length);
    expect(lengths.sort()).toEqual(Array.from({ length: 60 }, (_, n) => 400_000 + n));
  });

  test('makes many more RANGE windows than would fit in memory at once', async () => {
    await server.rows(`CREATE TABLE spaced (ts TIMESTAMP TIME INDEX, v DOUBLE);
      INSERT INTO spaced SELECT value * 1000, 1 FROM range(2048)`);
    const windows = "SELECT ts, sum(v) RANGE '50000s' AS n FROM spaced ALIGN '1s' BY ()";
    expect(await server.rows(`SELECT count(*), sum(n) FROM (${windows})`)).toEqual([[52_047, 2048 * 50_000]]);
  });
});
