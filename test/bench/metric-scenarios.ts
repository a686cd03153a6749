import { deepStrictEqual, ok, strictEqual } from 'node:assert';
import { snappyCompress } from 'hyparquet-writer/src/snappy.js';
import { isInstalled } from '../support/installed.ts';
import { startPrometheus } from '../support/prometheus.ts';
import { V1_HEADERS, writeV1 } from '../support/remote-write.ts';
import { load } from './load.ts';
import { median, scaled, timed } from './measure.ts';
import { type Figure, type Scenario, withServer } from './scenario.ts';

const SERIES = 10_000;
const SCRAPES = scaled(1000);
const INTERVAL_MS = 15_000;
const START_MS = Date.UTC(2026, 0, 5, 8);
/** As a Prometheus sends them: each shard has its own series, and a request has one sample of each. */
const SERIES_PER_SHARD = 2000;
/** Prometheus refuses a sample an hour behind its newest, so the shards wait for each other this often. */
const SCRAPES_PER_ROUND = 100;

type Labels = Record<string, string>;

const oneMetric = (n: number): Labels => ({
  __name__: 'x',
  job: `job-${n % 10}`,
  instance: `host-${Math.floor(n / 50)}.example:9100`,
  route: `/api/route/${n % 50}`,
});

/** 500 metrics on each of 20 hosts, with 60 label names among them. */
const manyMetrics = (n: number): Labels => ({
  ...oneMetric(n),
  __name__: n % 500 === 0 ? 'x' : `node_metric_${n % 500}_total`,
  route: '',
  instance: `host-${Math.floor(n / 500)}.example:9100`,
  job: `job-${Math.floor(n / 500) % 10}`,
  [`label_${(n % 500) % 58}`]: `value-${n % 7}`,
});

/** By shard, then by scrape. Each counter has its own pace, with some noise. */
function requestsOf(labelsOf: (n: number) => Labels): Buffer[][] {
  const MARK = 0x0123456789abcdefn;
  return Array.from({ length: SERIES / SERIES_PER_SHARD }, (_, shard) => {
    const numbers = Array.from({ length: SERIES_PER_SHARD }, (_, index) => shard * SERIES_PER_SHARD + index);
    // Encoding ten million series would take longer than storing them, so one message is patched for each scrape.
    const message = Buffer.from(writeV1(numbers.map((n) => ({ labels: labelsOf(n), samples: [[START_MS, MARK]] }))));
    const mark = Buffer.from(BigUint64Array.of(MARK).buffer);
    let found = 0;
    const places = numbers.map(() => {
      found = message.indexOf(mark, found + 1);
      return found;
    });
    const counters = numbers.map((n) => 1e6 + n);
    return Array.from({ length: SCRAPES }, (_, scrape) => {
      const time = START_MS + scrape * INTERVAL_MS;
      const varint = Buffer.from(
        [0, 1, 2, 3, 4, 5].map((at) => (Math.floor(time / 128 ** at) % 128) + (at < 5 ? 128 : 0)),
      );
      places.forEach((place, index) => {
        counters[index]! += (index % 97) + ((Math.imul(scrape + 1, index * 7919 + 13) >>> 8) % 20);
        message.set(varint, message.writeDoubleLE(counters[index]!, place) + 1);
      });
      return Buffer.from(snappyCompress(message));
    });
  });
}

interface Target {
  readonly name: string;
  readonly pid: number;
  readonly write: string;
  readonly api: string;
  compact?(): Promise<unknown>;
}

async function measure({ name, pid, write, api, compact }: Target, shards: readonly Buffer[][]) {
  const ask = async (path: string, parameters: Labels) => {
    const response = await fetch(`${api}/api/v1/${path}?${new URLSearchParams(parameters)}`);
    if (!response.ok) throw new Error(`${name}: ${await response.text()}`);
    return (await response.json()).data.result;
  };
  const end = (START_MS + (SCRAPES - 1) * INTERVAL_MS) / 1000;
  const loading = await timed(pid, async () => {
    for (let first = 0; first < SCRAPES; first += SCRAPES_PER_ROUND) {
      await Promise.all(
        shards.map((bodies) => load(write, bodies.slice(first, first + SCRAPES_PER_ROUND), 1, V1_HEADERS)),
      );
    }
    strictEqual((await ask('query', { query: 'max(timestamp(x))', time: String(end) }))[0].value[1], String(end));
  });
  // Prometheus 2 includes the left edge of a range and 3 does not, so the steps fall between the samples.
  const range = {
    query: 'sum by (job) (rate(x[5m]))',
    start: String(START_MS / 1000 + 307),
    end: String(end),
    step: '60',
  };
  const samples = SERIES * SCRAPES;
  const figures: Figure[] = [
    { name: `${name}: loaded`, value: samples / (loading.wall / 1000), unit: 'samples/s' },
    { name: '  its CPU', value: (loading.cpu * 1e6) / samples, unit: 'ns a sample' },
  ];
  const query = async (what: string) => {
    const runs = [];
    for (let run = 0; run < 5; run++) runs.push(await timed(pid, () => ask('query_range', range)));
    figures.push(
      { name: `${name}: ${what}`, value: median(runs.map(({ wall }) => wall)), unit: 'ms' },
      { name: '  its CPU', value: median(runs.map(({ cpu }) => cpu)), unit: 'ms' },
    );
    return runs[0]!.result;
  };
  const result = await query('query');
  if (compact) await compact().then(() => query('once compacted'));
  const answer: [string, number[][]][] = result.map(({ metric, values }) => [
    metric.job,
    values.map((pair) => pair.map(Number)),
  ]);
  return { figures, answer: answer.sort() };
}

async function compare(labelsOf: (n: number) => Labels): Promise<Figure[]> {
  const shards = requestsOf(labelsOf);
  let ours: [string, number[][]][] = [];
  const figures = await withServer(async ({ url, child, rows }) => {
    const api = `${url}/v1/prometheus`;
    const compact = () => rows("ADMIN COMPACT_TABLE('greptime_physical_table')");
    const measured = await measure({ name: 'Millrace', pid: child.pid!, write: `${api}/write`, api, compact }, shards);
    ours = measured.answer;
    return measured.figures;
  });
  strictEqual(ours.length, 10);
  if (!isInstalled('prometheus')) {
    console.log('  Prometheus is not installed, so there is nothing to compare with');
    return figures;
  }
  const { url, pid, close } = await startPrometheus({}, ['--web.enable-remote-write-receiver']);
  try {
    const theirs = await measure({ name: 'Prometheus', pid, write: `${url}/api/v1/write`, api: url }, shards);
    const outline = (answer: typeof ours) => answer.map(([job, points]) => [job, points.map(([time]) => time)]);
    deepStrictEqual(outline(ours), outline(theirs.answer));
    const values = (answer: typeof ours) => answer.flatMap(([, points]) => points.map(([, value]) => value!));
    const expected = values(theirs.answer);
    ok(
      values(ours).every((value, index) => Math.abs(value - expected[index]!) <= 1e-9 * value),
      'The answers differ',
    );
    const ratio = figures[0]!.value / theirs.figures[0]!.value;
    return [
      ...figures,
      ...theirs.figures,
      { name: "Millrace's rate of loading", value: ratio, unit: "× Prometheus's" },
    ];
  } finally {
    await close();
  }
}

export const metricScenarios: Record<string, Scenario> = {
  metrics: {
    description: `10,000 series of ${SCRAPES} samples by remote write, then sum by (job) (rate(x[5m])) over them all, beside Prometheus`,
    run: () => compare(oneMetric),
  },
  'many-metrics': {
    description: 'the same load as 500 metrics with 60 label names among them, and the query on one of them',
    run: () => compare(manyMetrics),
  },
};
