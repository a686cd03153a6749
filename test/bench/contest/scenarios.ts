import { type CpuRequests, type CpuWorkload, cpuRequests, START_SECONDS, STEP_SECONDS } from '../cpu-workload.ts';
import { geometricMean, median, peakMemory, scaled } from '../measure.ts';
import type { Figure, Scenario } from '../scenario.ts';
import type { Contender, Entrant } from './contender.ts';
import { influxdb } from './influxdb.ts';
import { millrace } from './millrace.ts';
import { ONE_HOST } from './questions.ts';
import { timeLoad, timeQueries, whileWriting } from './rounds.ts';
import { victoriaMetrics } from './victoria-metrics.ts';

const BASE: CpuWorkload = { hosts: 1000, points: scaled(1000), rowsPerRequest: 5000 };
const LOADS = Number(process.env.BENCH_LOADS ?? 3);
const REPEATS = 21;

/** `BENCH_PEERS=VictoriaMetrics` runs only that one beside Millrace, and `BENCH_PEERS=none` runs none. */
function peers(): Entrant[] {
  const asked = process.env.BENCH_PEERS?.split(',');
  return [victoriaMetrics, influxdb].filter((peer) => (asked?.includes(peer.name) ?? true) && peer.isInstalled());
}

async function withContender<T>(entrant: Entrant, workload: CpuWorkload, use: (contender: Contender) => Promise<T>) {
  const contender = await entrant.start(START_SECONDS + (workload.points - 1) * STEP_SECONDS);
  try {
    return await use(contender);
  } finally {
    await contender.close();
  }
}

/** All loads but the last, each into a database of its own. */
async function earlierLoads(entrant: Entrant, workload: CpuWorkload, bodies: readonly Buffer[]) {
  const loads: { rate: number; cpu: number }[] = [];
  const load = (contender: Contender) => timeLoad(contender, bodies, workload.hosts * workload.points);
  while (loads.length < LOADS - 1) loads.push(await withContender(entrant, workload, load));
  return loads;
}

/** One database's figures. The bodies past the workload's are for the steady writes. */
async function contest(entrant: Entrant, sent: CpuRequests): Promise<Figure[]> {
  const rows = BASE.hosts * BASE.points;
  const count = rows / BASE.rowsPerRequest;
  const [bodies, later] = [sent.bodies.slice(0, count), sent.bodies.slice(count)];
  const loads = await earlierLoads(entrant, BASE, bodies);
  return withContender(entrant, BASE, async (contender) => {
    loads.push(await timeLoad(contender, bodies, rows));
    const rate = median(loads.map((one) => one.rate));
    const round = { who: entrant.name, workload: BASE, repeats: REPEATS };
    const fresh = await timeQueries(contender, { ...round, sent, repeats: 5 });
    await contender.compact();
    const compacted = await timeQueries(contender, { ...round, sent });
    const [bytes, memory] = [await contender.storedBytes(), peakMemory(contender.pid)];
    const pause = (1000 * BASE.rowsPerRequest) / (rate / 3);
    const busy = await whileWriting(contender, later, pause, (goesOn) => timeQueries(contender, { ...round, goesOn }));
    const times = (state: string, medians: Map<string, number>) => [
      ...[...medians].map(([name, value]) => ({ name: `${state}: ${name}`, value, unit: 'ms' })),
      { name: `${state}: geometric mean`, value: geometricMean([...medians.values()]), unit: 'ms' },
    ];
    return [
      { name: 'ingest', value: rate, unit: 'rows/s' },
      { name: 'processor time of ingest', value: median(loads.map(({ cpu }) => cpu)), unit: 'µs a row' },
      ...times('compacted', compacted),
      ...times('just loaded', fresh),
      ...times('under writes', busy),
      { name: 'stored', value: bytes / rows, unit: 'bytes a row' },
      { name: 'peak memory', value: memory, unit: 'MB' },
    ];
  });
}

/** Millrace alone: the load, and one host's hour once the table is compacted. */
async function loadAndLookUp(workload: CpuWorkload): Promise<Figure[]> {
  const sent = cpuRequests(workload);
  const loads = await earlierLoads(millrace, workload, sent.bodies);
  return withContender(millrace, workload, async (contender) => {
    loads.push(await timeLoad(contender, sent.bodies, workload.hosts * workload.points));
    const rate = median(loads.map((one) => one.rate));
    await contender.compact();
    const times = await timeQueries(contender, { who: millrace.name, workload, sent, names: [ONE_HOST], repeats: 101 });
    return [
      { name: 'ingest', value: rate, unit: 'rows/s' },
      { name: ONE_HOST, value: times.get(ONE_HOST)!, unit: 'ms' },
      { name: 'peak memory', value: peakMemory(contender.pid), unit: 'MB' },
    ];
  });
}

/** Each figure, with what it is as a multiple of the same figure in each of the other lists. */
function besides(figures: readonly Figure[], others: ReadonlyMap<string, readonly Figure[]>): Figure[] {
  return figures.map((figure, index) => {
    const ratios = [...others].map(([name, theirs]) => {
      const { value } = theirs[index]!;
      return `${(figure.value / value).toFixed(2)} × ${name} ${Number(value.toPrecision(3)).toLocaleString('en-US')}`;
    });
    return { ...figure, unit: [figure.unit.padEnd(12), ...ratios.map((ratio) => ratio.padEnd(34))].join('').trimEnd() };
  });
}

function growth(description: string, workload: CpuWorkload): Scenario {
  return {
    description,
    async run() {
      const usual = await loadAndLookUp(BASE);
      return besides(await loadAndLookUp(workload), new Map([['the usual', usual]]));
    },
  };
}

export const contestScenarios: Record<string, Scenario> = {
  ingest: {
    description: 'a million rows of 10 tags and 10 integer fields, in 5,000-row requests on two connections',
    run() {
      const { bodies } = cpuRequests(BASE);
      return withContender(millrace, BASE, async (contender) => {
        const { rate, cpu } = await timeLoad(contender, bodies, BASE.hosts * BASE.points);
        return [
          { name: 'until all can be queried', value: rate, unit: 'rows/s' },
          { name: "server's CPU", value: cpu, unit: 'µs a row' },
          { name: "server's peak memory", value: peakMemory(contender.pid), unit: 'MB' },
        ];
      });
    },
  },

  contest: {
    description: 'that load and five queries, beside VictoriaMetrics and InfluxDB where they are installed',
    async run() {
      const sent = cpuRequests({ ...BASE, points: 2 * BASE.points });
      const ours = await contest(millrace, sent);
      const theirs = new Map<string, Figure[]>();
      for (const peer of peers()) theirs.set(`${peer.name}'s`, await contest(peer, sent));
      return besides(ours, theirs);
    },
  },

  'more-rows': growth('ten times the points for each host', { ...BASE, points: 10 * BASE.points }),
  'more-series': growth('100 times the hosts, with a hundredth of the points', {
    ...BASE,
    hosts: 100 * BASE.hosts,
    points: Math.ceil(BASE.points / 100),
  }),
};
