import { once } from 'node:events';
import { request } from 'node:http';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { failure } from '../../layers/engine/errors/error.ts';
import { createIngestApp } from '../../layers/engine/http/ingest-app.ts';
import type { Writer } from '../../layers/engine/storage/contracts.ts';
import { ByteBudget } from '../../layers/engine/wire/byte-budget.ts';
import { startEngine } from '../support/engine.ts';
import { errorOf } from '../support/http-client.ts';
import { type Served, serve } from './serve.ts';

const MIB = 2 ** 20;

describe('the ingest app', () => {
  let database: Awaited<ReturnType<typeof startEngine>>;
  let http: Served;
  let beforeWrite: (() => Promise<void>) | undefined;

  beforeAll(async () => {
    database = await startEngine();
    const writer: Writer = {
      async write(...request) {
        await beforeWrite?.();
        return database.engine.writer.write(...request);
      },
    };
    const limits = { bodyBytes: MIB, inFlightBytes: 1000, waitMilliseconds: 200 };
    http = await serve(createIngestApp({ ...database.engine, writer }, { limits }));
  });

  afterEach(() => {
    beforeWrite = undefined;
  });

  afterAll(async () => {
    await http.close();
    await database.close();
  });

  /** Resolves, once a write has reached storage, to the function that lets it go on. */
  const holdNextWrite = () =>
    new Promise<() => void>((reached) => {
      beforeWrite = () => new Promise((release) => reached(release));
    });

  test('refuses a body over the limit: declared, chunked or inflated', async () => {
    const large = Buffer.alloc(MIB + 1, '\n');
    const chunked = { method: 'POST', body: new Blob([large]).stream(), duplex: 'half' } as const;
    for (const response of [
      await http.write(large),
      await fetch(`${http.url}/v1/influxdb/write`, chunked),
      await http.write(gzipSync(Buffer.alloc(100 * MIB)), { headers: { 'content-encoding': 'gzip' } }),
    ]) {
      expect(response.status).toBe(413);
      expect(await errorOf(response)).toContain('over the limit of 1 MiB');
    }
    expect((await http.write(large.subarray(1))).status).toBe(204);
  });

  test.each([{ 'content-length': 2000 }, { 'content-length': MIB }, { 'transfer-encoding': 'chunked' }])(
    'stores no line of a body whose sender hangs up, and frees its part of the budget: %o',
    async (headers) => {
      const sender = request(`${http.url}/v1/influxdb/write`, {
        method: 'POST',
        headers: { ...headers, expect: '100-continue' },
      });
      const closed = new Promise((resolve) => sender.on('error', resolve));
      await once(sender, 'continue');
      sender.write('cut v=1 1\n'.repeat(150), () => sender.destroy());
      await closed;
      await expect.poll(async () => (await http.write(`${'\n'.repeat(2000)}cut v=2 2`)).status).toBe(204);
      expect(await database.sql('SELECT v FROM cut')).toEqual([[2]]);
    },
  );

  test('answers 429 while other bodies fill the budget, and takes the write again afterwards', async () => {
    const held = holdNextWrite();
    const first = http.write(`${'\n'.repeat(2000)}budget v=1 1`);
    const release = await held;
    const refused = await http.write('budget v=2 2');
    expect([refused.status, refused.headers.get('retry-after')]).toEqual([429, '1']);
    beforeWrite = undefined;
    release();
    expect([(await first).status, (await http.write('budget v=2 2')).status]).toEqual([204, 204]);
    expect(await database.sql('SELECT sum(v) FROM budget')).toEqual([[3]]);
  });

  test('answers 429 when storage is behind', async () => {
    beforeWrite = () => Promise.reject(failure('RateLimited', 'Flush is behind'));
    const response = await http.write('behind v=1');
    expect([response.status, response.headers.get('retry-after'), await errorOf(response)]).toEqual([
      429,
      '1',
      'Rate limited - Flush is behind',
    ]);
  });

  test('answers 504 when a write outlasts its timeout', async () => {
    const held = holdNextWrite();
    const response = await http.write('slow v=1', { headers: { 'x-greptime-timeout': '300ms' } });
    expect([response.status, await errorOf(response)]).toEqual([
      504,
      expect.stringContaining('may still have been stored'),
    ]);
    (await held)();
  });

  test('answers the health checks, and has no SQL route', async () => {
    const statusOf = async (path: string, method = 'GET') => (await fetch(http.url + path, { method })).status;
    expect(await statusOf('/health')).toBe(200);
    expect(await statusOf('/v1/influxdb/health')).toBe(200);
    expect(await statusOf('/v1/influxdb/ping', 'HEAD')).toBe(204);
    expect(await statusOf('/v1/sql?sql=SELECT+1')).toBe(404);
    expect(await errorOf(await fetch(`${http.url}/v1/influxdb/write`))).toContain('use POST');
  });

  test('loads no SQL and no DuckDB', async () => {
    const entryPoints = ['layers/engine/http/ingest-app.ts'];
    const { metafile } = await build({ entryPoints, bundle: true, write: false, metafile: true, platform: 'node' });
    expect(Object.keys(metafile.inputs).filter((path) => /engine\/(sql|executor)\/|duckdb/.test(path))).toEqual([]);
  });
});

describe('the budget of bytes', () => {
  const never = () => new AbortController().signal;

  test('lets half-read bodies that fill it finish one after another', async () => {
    const budget = new ByteBudget(100, 60_000);
    let held = 0;
    let peak = 0;
    const read = async () => {
      const lease = budget.lease(never());
      for (let chunk = 0; chunk < 8; chunk++) {
        await lease.take(10);
        held += 10;
        peak = Math.max(peak, held);
      }
      held -= 80;
      lease.release();
    };
    await Promise.all(Array.from({ length: 30 }, read));
    expect(peak).toBeGreaterThan(100);
    expect(peak).toBeLessThanOrEqual(180);
  });

  test('stops a wait when its request is cancelled', async () => {
    const budget = new ByteBudget(1, 60_000);
    await budget.lease(never()).take(2);
    const request = new AbortController();
    const waiting = budget.lease(request.signal).take(1);
    request.abort(new Error('gone'));
    await expect(waiting).rejects.toThrow('gone');
  });
});
