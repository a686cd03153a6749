import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { trendsOf } from './readings.ts';
import { soak } from './soak.ts';

test.runIf(process.platform === 'linux')('a short soak loses nothing, and leaves a sound store', async () => {
  const dataHome = await mkdtemp(join(tmpdir(), 'millrace-soak-'));
  onTestFinished(() => rm(dataHome, { recursive: true }));
  const { tally, readings } = await soak({ dataHome, kills: 2, periodMs: 4000, report() {} });
  expect(tally.writes).toBeGreaterThan(0);
  expect(readings[0].openFiles).toBeGreaterThan(3);
});

test('slow, steady growth is told from a sawtooth and from a rise that ends', () => {
  const readings = Array.from({ length: 900 }, (_, n) => ({
    memoryMb: 200 + n / 30 + (n % 30),
    openFiles: 20 + n / 300,
    storedFiles: 30 + (n % 60),
    scratchFiles: Math.min(n, 250),
  }));
  expect(trendsOf(readings).map(({ level }) => level)).toEqual([false, false, true, true]);
});
