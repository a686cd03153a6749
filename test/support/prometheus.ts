import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';

export function isInstalled(command: string): boolean {
  return spawnSync(command, ['--version']).status === 0;
}

export interface Peer {
  /** Its host and port. */
  readonly address: string;
  readonly url: string;
  readonly pid: number;
  close(): Promise<void>;
}

async function freeAddress(): Promise<string> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return `127.0.0.1:${port}`;
}

async function startPeer(command: string, flags: readonly string[], readyPath: string): Promise<Peer> {
  const address = await freeAddress();
  const url = `http://${address}`;
  const child = spawn(command, [`--web.listen-address=${address}`, ...flags], { stdio: ['ignore', 'ignore', 'pipe'] });
  let log = '';
  child.stderr.on('data', (text) => {
    log += text;
  });
  const closed = once(child, 'close');
  const isReady = () =>
    fetch(url + readyPath).then(
      ({ ok }) => ok,
      () => false,
    );
  while (!(await isReady())) {
    if (child.exitCode !== null) throw new Error(`${command} did not start:\n${log}`);
    await setTimeout(50);
  }
  const close = async () => {
    child.kill('SIGKILL');
    await closed;
  };
  return { address, url, pid: child.pid!, close };
}

/** Debian's Prometheus on a free loopback port and a temporary folder. */
export async function startPrometheus(config: object, flags: readonly string[] = []): Promise<Peer> {
  const folder = await mkdtemp(join(tmpdir(), 'millrace-prometheus-'));
  // JSON is YAML too.
  await writeFile(join(folder, 'config.yml'), JSON.stringify(config));
  const paths = [`--config.file=${join(folder, 'config.yml')}`, `--storage.tsdb.path=${join(folder, 'data')}`];
  const peer = await startPeer('prometheus', [...paths, ...flags], '/-/ready');
  return { ...peer, close: () => peer.close().then(() => rm(folder, { recursive: true, force: true })) };
}

/** With only the collectors that read this machine's own counters. */
export function startNodeExporter(): Promise<Peer> {
  const collectors = [
    'cpu',
    'diskstats',
    'filefd',
    'filesystem',
    'loadavg',
    'meminfo',
    'netdev',
    'stat',
    'time',
    'uname',
    'vmstat',
  ];
  const flags = ['--collector.disable-defaults', ...collectors.map((name) => `--collector.${name}`)];
  return startPeer('prometheus-node-exporter', flags, '/');
}
