import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type Peer, startPeer } from './peer.ts';

/** Debian's Prometheus. */
export function startPrometheus(config: object, flags: readonly string[] = []): Promise<Peer> {
  const flagsFor = async (address: string, folder: string) => {
    // JSON is YAML too.
    await writeFile(join(folder, 'config.yml'), JSON.stringify(config));
    const paths = [`--config.file=${join(folder, 'config.yml')}`, `--storage.tsdb.path=${join(folder, 'data')}`];
    return [`--web.listen-address=${address}`, ...paths, ...flags];
  };
  return startPeer('prometheus', flagsFor, '/-/ready');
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
  return startPeer('prometheus-node-exporter', async (address) => [`--web.listen-address=${address}`, ...flags], '/');
}
