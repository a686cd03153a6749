import { exec } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { request } from 'node:http';
import { hostname, tmpdir, totalmem } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { readSettings } from '../../bin/cli/flags.ts';
import { startFlags } from '../../bin/cli/start-flags.ts';
import manifest from '../../package.json' with { type: 'json' };
import { type RunOptions, runMillrace, type Server, startServer } from '../support/server.ts';

const PATIENT = { timeout: 30_000, interval: 200 };

async function run(args: string[], options?: RunOptions): Promise<[number | null, string]> {
  const { exited, output } = runMillrace(args, options);
  return [await exited, output()];
}

test('a flag outranks its variable, which outranks the default', () => {
  expect(readSettings(startFlags, [], { MILLRACE_OTHER: 'unused' })).toMatchObject({
    'mysql-addr': { host: '127.0.0.1', port: 4002 },
    'postgres-addr': { host: '127.0.0.1', port: 4003 },
    'data-home': './millrace-data',
    'http-addr': { host: '127.0.0.1', port: 4000 },
    backend: 'local',
    demo: false,
  });
  const environment = { MILLRACE_HTTP_ADDR: '[::1]:80', MILLRACE_LANES: '2', MILLRACE_DEMO: 'true' };
  expect(readSettings(startFlags, ['--lanes', '4', '--data-home=a b'], environment)).toMatchObject({
    'data-home': 'a b',
    'http-addr': { host: '::1', port: 80 },
    lanes: 4,
    demo: true,
  });
});

test('--version and --help answer without starting anything', async () => {
  expect(await run(['--version'])).toEqual([0, `millrace ${manifest.version}\n`]);
  expect(await run(['--help'])).toEqual([0, expect.stringContaining('start ')]);
  expect(await run(['start', '--help'])).toEqual([
    0,
    expect.stringMatching(/--http-addr HOST:PORT .*127\.0\.0\.1:4000/),
  ]);
});

test.each([
  [['serve'], {}, 'There is no command "serve"'],
  [['start', '--data-hom', 'x'], {}, 'the nearest is --data-home'],
  [['start', '--data-home', '--demo'], {}, '--data-home needs a value'],
  [['start', '--http-addr', '4000'], {}, '--http-addr takes a host and a port'],
  [['start', '--backend=gcp'], {}, '--backend takes local or aws, not "gcp"'],
  [['start', 'now'], {}, 'Unexpected argument "now"'],
  [['start'], { MILLRACE_LANES: '0' }, 'MILLRACE_LANES takes a whole number'],
])('%j is a usage error that names the cause', async (args, env, cause) => {
  expect(await run(args, { env })).toEqual([2, expect.stringContaining(cause)]);
});

test('the AWS backend names the settings that it lacks', async () => {
  expect(await run(['start', '--backend', 'aws'])).toEqual([1, expect.stringContaining('MILLRACE_STREAM must name')]);
});

describe('a server started with --demo', () => {
  let server: Server;

  beforeAll(async () => {
    server = await startServer({ flags: ['--demo'] });
  });

  afterAll(() => server.close());

  test("records this machine's readings again and again", async () => {
    const cpu =
      'SELECT host, count(*) >= 2, min(usage_percent) >= 0, max(usage_percent) <= 100 FROM host_cpu GROUP BY host';
    await vi.waitFor(async () => expect(await server.rows(cpu)).toEqual([[hostname(), true, true, true]]), PATIENT);
    expect(await server.rows('SELECT DISTINCT total_bytes, used_bytes > 0 FROM host_memory')).toEqual([
      [totalmem(), true],
    ]);
  });

  test.runIf(process.platform === 'linux')('sees the traffic of these very queries', async () => {
    const traffic = "SELECT max(sent_bytes_per_second) > 0 FROM host_network WHERE interface = 'lo'";
    await vi.waitFor(async () => expect(await server.rows(traffic)).toEqual([[true]]), PATIENT);
  });

  test('prints commands that work as pasted', async () => {
    const replies: string[] = [];
    for (const [command] of server.output().matchAll(/curl .*/g)) {
      replies.push((await promisify(exec)(`${command} --noproxy '*'`)).stdout);
    }
    expect(replies).toEqual([
      '',
      expect.stringMatching(/"Oslo" │ 11\.5/),
      expect.stringMatching(/minute.*cpu.*\n│ \d+ │ [\d.]+/),
    ]);
  });

  test('keeps its port and its folder from a second server, which says why', async () => {
    const folder = await mkdtemp(join(tmpdir(), 'millrace-test-'));
    onTestFinished(() => rm(folder, { recursive: true }));
    const { host } = new URL(server.url);
    expect(await run(['start', '--data-home', folder, '--http-addr', host])).toEqual([
      1,
      `millrace: Cannot listen on ${host}: another program is listening there; choose another address with --http-addr\n`,
    ]);
    expect(await run(['start', '--data-home', server.dataHome, '--http-addr', '127.0.0.1:0'])).toEqual([
      1,
      expect.stringMatching(/another/i),
    ]);
  });
});

test.each(['SIGINT', 'SIGTERM'] as const)('%s lets a request under way finish, then exits with 0', async (signal) => {
  const server = await startServer();
  onTestFinished(() => server.close());
  const write = request(`${server.url}/v1/influxdb/write`, { method: 'POST', headers: { expect: '100-continue' } });
  await once(write, 'continue');
  const exited = server.stop(signal);
  await vi.waitFor(() => expect(server.output()).toContain(`Stopping on ${signal}`), PATIENT);
  const [response] = await once(write.end('late v=1'), 'response');
  expect([response.statusCode, await exited]).toEqual([204, 0]);

  const again = await startServer({ dataHome: server.dataHome });
  onTestFinished(() => again.close());
  expect(await again.rows('SELECT v FROM late')).toEqual([[1]]);
});

test('more slow queries than Node has threads by default hold up neither writes nor other queries', async () => {
  const server = await startServer();
  onTestFinished(() => server.close());
  await server.write(Array.from({ length: 5000 }, (_, row) => `many v=${row} ${row}`).join('\n'));
  const endless = 'SELECT count(*) FROM many a, many b, many c, many d WHERE a.v + b.v + c.v + d.v < 0';
  let ended = 0;
  for (let query = 0; query < 5; query++)
    server.sql(endless).then(
      () => ended++,
      () => ended++,
    );
  for (let round = 1; round <= 5; round++) {
    expect((await server.write(`meanwhile v=1 ${round}`)).status).toBe(204);
    expect(await server.rows('SELECT count(*) FROM meanwhile')).toEqual([[round]]);
  }
  expect(ended).toBe(0);
});
