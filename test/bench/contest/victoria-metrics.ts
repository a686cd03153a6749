import { setTimeout } from 'node:timers/promises';
import { isInstalled } from '../../support/installed.ts';
import { startPeer } from '../../support/peer.ts';
import { FIELDS, START_SECONDS } from '../cpu-workload.ts';
import { ask, type Entrant } from './contender.ts';
import { type Answer, cellOf, type Question } from './questions.ts';

function pathOf({ aggregate, fields, hosts, buckets }: Question, end: number): string {
  const names = FIELDS.slice(0, fields).map((name) => `cpu_${name}`);
  const name = fields === 1 ? `__name__="${names[0]}"` : `__name__=~"${names.join('|')}"`;
  const series = `{${name}${hosts ? `,hostname${hosts.length > 1 ? '=~' : '='}"${hosts.join('|')}"` : ''}}`;
  if (!buckets) return `query?${new URLSearchParams({ query: `last_over_time(${series}[1h])`, time: `${end}` })}`;
  const range = `${series}[${buckets.seconds}s]`;
  const query =
    aggregate === 'max'
      ? `max(max_over_time(${range})) by (__name__)`
      : `avg(avg_over_time(${range})) by (__name__, hostname)`;
  // A range ends at its time and leaves out its start, so each bucket is asked for at its last second.
  const times = {
    start: `${buckets.from + buckets.seconds - 1}`,
    end: `${buckets.to - 1}`,
    step: `${buckets.seconds}`,
  };
  return `query_range?${new URLSearchParams({ query, ...times })}`;
}

export const victoriaMetrics: Entrant = {
  name: 'VictoriaMetrics',
  isInstalled: () => isInstalled('victoria-metrics'),
  async start(end) {
    const flagsFor = async (address: string, folder: string) => [
      `-httpListenAddr=${address}`,
      `-storageDataPath=${folder}`,
      '-retentionPeriod=100y',
      '-search.disableCache',
    ];
    const { url, pid, close } = await startPeer('victoria-metrics', flagsFor, '/health');
    const gauges = async (name: string) =>
      [...(await ask(`${url}/metrics`)).matchAll(new RegExp(`^${name}\\S* (\\d+)$`, 'gm'))].map(([, value]) =>
        Number(value),
      );
    return {
      pid,
      close,
      writeUrl: `${url}/write`,
      async countRows() {
        await ask(`${url}/internal/force_flush`);
        const query = `sum(count_over_time(cpu_${FIELDS[0]}[${end - START_SECONDS + 1}s]))`;
        const reply = await ask(`${url}/api/v1/query?${new URLSearchParams({ query, time: `${end}`, nocache: '1' })}`);
        return Number(JSON.parse(reply).data.result[0]?.value[1] ?? 0);
      },
      urlOf: (question) => `${url}/api/v1/${pathOf(question, end)}&nocache=1`,
      read({ buckets }, reply) {
        const answer: Answer = new Map();
        for (const { metric, value, values = [value] } of JSON.parse(reply).data.result) {
          for (const [time, text] of values) {
            const bucket = buckets && time + 1 - buckets.seconds;
            answer.set(cellOf(metric.hostname, bucket, metric.__name__.slice('cpu_'.length)), Number(text));
          }
        }
        return answer;
      },
      async compact() {
        await ask(`${url}/internal/force_merge`);
        do await setTimeout(1000);
        while ((await gauges('vm_active_(?:force_)?merges')).some((count) => count > 0));
      },
      storedBytes: async () => (await gauges('vm_data_size_bytes')).reduce((sum, bytes) => sum + bytes),
    };
  },
};
