import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { isInstalled } from '../support/installed.ts';
import type { Peer } from '../support/peer.ts';
import { startNodeExporter, startPrometheus } from '../support/prometheus.ts';
import { snappyPost, writeV1 } from '../support/remote-write.ts';
import { promql, startTelemetry, type Telemetry } from '../support/telemetry.ts';

const installed = isInstalled('prometheus') && isInstalled('prometheus-node-exporter');

const DASHBOARD = [
  'up{job="node"}',
  '100 * (1 - avg by (instance) (rate(node_cpu_seconds_total{mode="idle"}[4s])))',
  'sum by (mode) (irate(node_cpu_seconds_total{mode!~"guest.*"}[4s])) / scalar(count(count by (cpu) (node_cpu_seconds_total)))',
  'sum without (mode) (increase(node_cpu_seconds_total{mode=~"user|system"}[4s]))',
  'node_load1 / on (instance) group_left count by (instance) (node_cpu_seconds_total{mode="idle"})',
  '{__name__=~"node_load(1|5|15)"}',
  '100 * (1 - node_memory_MemAvailable_bytes / node_memory_MemTotal_bytes)',
  'node_memory_MemTotal_bytes - node_memory_MemFree_bytes - (node_memory_Cached_bytes + node_memory_Buffers_bytes)',
  'max_over_time(node_memory_MemFree_bytes[4s]) - min_over_time(node_memory_MemFree_bytes[4s])',
  'node_memory_MemFree_bytes - node_memory_MemFree_bytes offset 2s',
  'max by (mountpoint) (1 - node_filesystem_avail_bytes{fstype!=""} / node_filesystem_size_bytes) or vector(0)',
  'delta(node_memory_MemAvailable_bytes[4s])',
  'sum by (device) (rate(node_network_receive_bytes_total[4s])) * 8',
  'topk(1, sum by (device) (node_network_transmit_bytes_total))',
  'sum(rate(node_disk_io_time_seconds_total[4s])) or vector(0)',
  'rate(node_context_switches_total[4s])',
  '(time() - node_boot_time_seconds) * on (instance) group_left (release) node_uname_info',
  'label_replace(quantile_over_time(0.9, scrape_duration_seconds[4s]), "port", "$1", "instance", ".*:(.*)")',
  'count by (collector) (node_scrape_collector_success == bool 1)',
  'avg_over_time(process_open_fds[4s]) / process_max_fds < 0.9',
];

const STEP = 500;
const patiently = { timeout: 90_000, interval: 250 };

describe.skipIf(!installed)("Debian's Prometheus, scraping its node exporter and writing to Millrace", () => {
  let millrace: Telemetry;
  let exporter: Peer;
  let prometheus: Peer;
  let ours: string;
  /** In milliseconds. Prometheus 2 includes a range's left edge and 3 does not, so no edge may meet a sample. */
  let end: number;

  const api = async (base: string, path: string, parameters: Record<string, string> = {}) =>
    (await (await fetch(`${base}/api/v1/${path}?${new URLSearchParams(parameters)}`)).json()).data;

  beforeAll(async () => {
    [millrace, exporter] = await Promise.all([startTelemetry(), startNodeExporter()]);
    ours = `${millrace.url}/v1/prometheus`;
    prometheus = await startPrometheus({
      scrape_configs: [{ job_name: 'node', scrape_interval: '1s', static_configs: [{ targets: [exporter.address] }] }],
      remote_write: [
        {
          url: `${ours}/write`,
          queue_config: { batch_send_deadline: '200ms', max_shards: 1 },
          metadata_config: { send_interval: '1s' },
        },
      ],
      remote_read: [{ url: `${ours}/read`, read_recent: true, required_matchers: { kept: 'remotely' } }],
    });
    const times = await vi.waitUntil(async () => {
      const { result } = await api(ours, 'query', { query: 'up[5m]' });
      const scrapes =
        result[0]?.values.filter(([, value]) => value === '1').map(([seconds]) => Math.round(seconds * 1000)) ?? [];
      return scrapes.length >= 9 && scrapes;
    }, patiently);
    // Samples arrive in order, so everything before the last scrape's `up` is there.
    end = times.at(-1) - STEP / 2;
    while (times.some((time) => (end - time) % STEP === 0)) end--;
  });

  afterAll(async () => {
    await Promise.all([prometheus?.close(), exporter?.close()]);
    await millrace.close();
  });

  test.each(DASHBOARD)('agrees on %s', async (query) => {
    const range = { query, start: String((end - 4 * STEP) / 1000), end: String(end / 1000), step: `${STEP}ms` };
    const [expected, actual] = await Promise.all(
      [prometheus.url, ours].map(async (base) => {
        const { result } = await api(base, 'query_range', range);
        return new Map(
          result.map(({ metric, values }) => [
            JSON.stringify(Object.entries(metric).sort()),
            values.map((pair) => pair.map(Number)),
          ]),
        );
      }),
    );
    const near = (value: number) =>
      Number.isFinite(value)
        ? expect.toSatisfy((other) => Math.abs(other - value) <= 1e-9 * Math.max(1, Math.abs(value)))
        : value;
    expect(expected.size).toBeGreaterThan(0);
    expect(actual).toEqual(
      new Map([...expected].map(([labels, points]) => [labels, points.map(([time, value]) => [time, near(value)])])),
    );
  });

  test('has the same metrics, and the same metadata', async () => {
    expect(await api(ours, 'label/__name__/values')).toEqual(await api(prometheus.url, 'label/__name__/values'));
    const expected = await api(prometheus.url, 'metadata');
    await vi.waitFor(async () => expect(await api(ours, 'metadata')).toMatchObject(expected), patiently);
  });

  test('reads back through remote read what only Millrace has', async () => {
    const samples = [
      [end - 2000, 10],
      [end - 1000, 15],
    ];
    await fetch(`${ours}/write`, snappyPost(writeV1([{ labels: { __name__: 'archive', kept: 'remotely' }, samples }])));
    expect(await promql(prometheus.url, 'sum_over_time(archive{kept="remotely"}[1m])', end / 1000)).toEqual([
      [{ kept: 'remotely' }, 25],
    ]);
  });

  test('ends the series of a target that went away, without waiting for the lookback', async () => {
    await exporter.close();
    await vi.waitUntil(async () => (await promql(ours, 'up', Date.now() / 1000))[0][1] === 0, patiently);
    expect(await promql(ours, 'node_load1', Date.now() / 1000)).toEqual([]);
    expect(await millrace.sql("SHOW TABLES FROM greptime_private LIKE 'rejected%'")).toEqual([]);
  });
});
