import { spawn, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { appendFile, mkdtemp, rm, statfs } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { errorOf } from '../support/http-client.ts';
import { isInstalled } from '../support/installed.ts';
import { runMillrace, startServer } from '../support/server.ts';

const UNSHARE = ['--user', '--map-root-user', '--mount'];
const canMount =
  spawnSync('unshare', [...UNSHARE, 'mount', '-t', 'tmpfs', 'tmpfs', tmpdir()]).status === 0 && isInstalled('nsenter');
const FULL = /^Storage unavailable - .*the disk is full/i;
const PATIENT = { timeout: 60_000, interval: 200 };

/** A real file system of 48 MiB, which only the servers that are started on it can see. */
async function smallDisk() {
  const folder = await mkdtemp(join(tmpdir(), 'millrace-small-'));
  const script = 'mount -t tmpfs -o size=48m tmpfs "$0" && echo && exec cat';
  const holder = spawn('unshare', [...UNSHARE, 'sh', '-c', script, folder], { stdio: ['pipe', 'pipe', 'inherit'] });
  await once(holder.stdout, 'data');
  onTestFinished(async () => {
    await once(holder.stdin.end() && holder, 'exit');
    await rm(folder, { recursive: true });
  });
  const launcher = ['nsenter', `--target=${holder.pid}`, '--user', '--mount', '--preserve-credentials'];
  const dataHome = join(folder, 'data');
  const outside = `/proc/${holder.pid}/root${folder}`;
  return {
    async start() {
      const server = await startServer({ dataHome, launcher });
      onTestFinished(() => server.stop('SIGKILL'));
      return server;
    },
    check: () => runMillrace(['check', '--data-home', dataHome], { launcher }).exited,
    /** Takes all the space but `bytes`, as another program might. */
    async fill(bytes = 0) {
      const { bavail, bsize } = await statfs(outside);
      await appendFile(join(outside, 'filler'), Buffer.alloc(bavail * bsize - bytes)).catch(() => undefined);
    },
    free: () => rm(join(outside, 'filler')),
  };
}

/** Numbered requests of ten rows that do not compress. */
function ledger() {
  const acknowledged: number[] = [];
  let next = 0;
  return {
    /** Resolves to the refusal, if it is refused. */
    async write(server, bytes = 1000): Promise<string | undefined> {
      const request = next++;
      const line = () => `ledger request=${request}i,note="${randomBytes(bytes / 20).toString('hex')}" ${request}\n`;
      const headers = { 'x-greptime-hints': 'append_mode=true' };
      const response = await server.write(Array.from({ length: 10 }, line).join(''), { headers });
      if (response.status === 204) return void acknowledged.push(request);
      expect(response.status).toBe(503);
      return errorOf(response);
    },
    /** What was acknowledged is there once, and nothing that was refused. */
    async expectIn(server) {
      const rows = await server.rows('SELECT request, count(*) FROM ledger GROUP BY 1 ORDER BY 1');
      expect(rows).toEqual(acknowledged.map((request) => [request, 10]));
    },
  };
}

describe.runIf(canMount)('a full disk', () => {
  test('that the writes fill refuses them, still answers queries, and is freed by TRUNCATE', async () => {
    const disk = await smallDisk();
    const server = await disk.start();
    await disk.fill(12 * 2 ** 20);
    const writes = ledger();
    let refusal: string | undefined;
    while (!refusal) {
      refusal = await writes.write(server, 400_000);
      await writes.expectIn(server);
    }
    expect(refusal).toMatch(FULL);
    await server.rows("TRUNCATE ledger; ADMIN compact_table('ledger')");
    await vi.waitFor(async () => expect(await writes.write(server)).toBeUndefined(), PATIENT);
    expect(await server.rows('SELECT count(*) FROM ledger')).toEqual([[10]]);
  });

  test('with not a byte left refuses by name, survives a kill, and loses nothing once space returns', async () => {
    const disk = await smallDisk();
    let server = await disk.start();
    const writes = ledger();
    for (let file = 0; file < 3; file++) {
      await writes.write(server, 100_000);
      await server.rows("ADMIN flush_table('ledger')");
    }
    // These are still in the WAL alone, most likely, when the space goes.
    await writes.write(server, 100_000);
    await disk.fill();

    const expectRefusals = async () => {
      expect(await writes.write(server)).toMatch(FULL);
      await expect(server.rows("ADMIN compact_table('ledger')")).rejects.toThrow(FULL);
      const columns = Array.from({ length: 200 }, (_, n) => `c${n} INT`);
      await expect(server.rows(`CREATE TABLE wide (ts TIMESTAMP TIME INDEX, ${columns})`)).rejects.toThrow(FULL);
      await writes.expectIn(server).catch((error) => expect(error.message).toMatch(FULL));
    };
    await expectRefusals();
    await server.stop('SIGKILL');
    server = await disk.start();
    await disk.fill();
    await expectRefusals();

    await disk.free();
    expect(await writes.write(server)).toBeUndefined();
    await server.rows("ADMIN compact_table('ledger')");
    await writes.expectIn(server);
    expect(await server.stop()).toBe(0);
    expect(await disk.check()).toBe(0);
  });
});
