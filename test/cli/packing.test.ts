import { expect, onTestFinished, test } from 'vitest';
import { StorageThreads } from '../../bin/cli/storage-threads.ts';
import { startServer } from '../support/server.ts';

test('a large flush, which another thread packs, keeps every value and the order of each key', async () => {
  const server = await startServer();
  onTestFinished(() => server.close());
  // Each of the 30,000 keys comes twice, so the later value has to win.
  const line = (n: number) => `m,host=h${n % 300} v=${n}i,note="é${n}",ok=t ${Math.floor((n % 30_000) / 300)}\n`;
  expect((await server.write(Array.from({ length: 60_000 }, (_, n) => line(n)).join(''))).status).toBe(204);
  const answer =
    "SELECT count(*), min(v), max(v), bool_and(ok AND note = concat('é', v) AND host = concat('h', v % 300)) FROM m";
  expect(await server.rows(answer)).toEqual([[30_000, 30_000, 59_999, true]]);
  expect(await server.stop()).toBe(0);
  expect(server.output()).not.toContain('Failed');
});

test('a large merge, which another thread regroups, keeps every value', async () => {
  const server = await startServer();
  onTestFinished(() => server.close());
  for (const first of [0, 50_000]) {
    const lines = Array.from({ length: 50_000 }, (_, n) => `m,host=h${n % 300} v=${first + n}i ${first + n}\n`);
    expect((await server.write(lines.join(''))).status).toBe(204);
    await server.rows("ADMIN compact_table('m')");
  }
  const whole = "v = CAST(greptime_timestamp AS BIGINT) AND host = concat('h', v % 50000 % 300)";
  expect(await server.rows(`SELECT count(DISTINCT v), count(*), bool_and(${whole}) FROM m`)).toEqual([
    [100_000, 100_000, true],
  ]);
  expect(await server.stop()).toBe(0);
  expect(server.output()).not.toContain('Failed');
});

test('a merge that ends its thread fails with the cause, and the next gets a new thread', async () => {
  const threads = new StorageThreads(new URL('../../dist/bin/storage-thread.js', import.meta.url));
  onTestFinished(() => threads.close());
  for (const path of ['first-missing.parquet', 'second-missing.parquet']) {
    const job = { table: { columns: [{}] }, inputs: [{ file: { rows: 2 ** 20 }, path }], path };
    await expect(threads.regroup(job)).rejects.toMatchObject({ code: 'ENOENT', path });
  }
});
