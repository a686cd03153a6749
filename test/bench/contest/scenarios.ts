import { type CpuRequests, type CpuWorkload, cpuRequests, START_SECONDS, STEP_SECONDS } from '../cpu-workload.ts';
import { geometricMean, median, peakMemory, scaled } from '../measure.ts';
import type { Figure, Scenario } from '../scenario.ts';
import type { Contender, Entrant } from './contender.ts';
import { influxdb } from './influxdb.ts';
import { millrace } from './millrace.ts';
import { ONE_HOST } from './questions.ts';
import { type Load, timeLoad, timeQueries, whileWriting } from './rounds.ts';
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

/** A database, and what it is to load. */
interface Trial {
  readonly entrant: Entrant;
  readonly workload: CpuWorkload;
  /** Any bodies past the workload's are for the steady writes. */
  readonly sent: CpuRequests;
}

const rowsOf = ({ hosts, points }: CpuWorkload) => hosts * points;
const bodiesOf = (workload: CpuWorkload) => Math.ceil(rowsOf(workload) / workload.rowsPerRequest);

/**
 * Loads each trial's database `LOADS` times, afresh and in turns, so that a machine whose speed drifts favours
 * none. After its last load, `measure` has the database and the median load.
 */
async function inTurns(
  trials: readonly Trial[],
  measure: (contender: Contender, trial: Trial, load: Load) => Promise<Figure[]>,
): Promise<Figure[][]> {
  const loads = trials.map((): Load[] => []);
  const figures: Figure[][] = [];
  for (let turn = 1; turn <= LOADS; turn++) {
    for (const [index, trial] of trials.entries()) {
      const { entrant, workload, sent } = trial;
      const own = loads[index]!;
      await withContender(entrant, workload, async (contender) => {
        own.push(await timeLoad(contender, sent.bodies.slice(0, bodiesOf(workload)), rowsOf(workload)));
        const load = { rate: median(own.map(({ rate }) => rate)), cpu: median(own.map(({ cpu }) => cpu)) };
        if (turn === LOADS) figures.push(await measure(contender, trial, load));
      });
    }
  }
  return figures;
}

async function contest(contender: Contender, { entrant, workload, sent }: Trial, load: Load): Promise<Figure[]> {
  const round = { who: entrant.name, workload, sent, repeats: REPEATS };
  const fresh = await timeQueries(contender, { ...round, repeats: 5 });
  await contender.compact();
  const compacted = await timeQueries(contender, round);
  const [bytes, memory] = [await contender.storedBytes(), peakMemory(contender.pid)];
  const pause = (1000 * workload.rowsPerRequest) / (load.rate / 3);
  const busy = await whileWriting(contender, sent.bodies.slice(bodiesOf(workload)), pause, (rowsArrive) =>
    timeQueries(contender, { ...round, rowsArrive }),
  );
  const meanOf = (medians: Map<string, number>) => geometricMean([...medians.values()]);
  const times = (state: string, medians: Map<string, number>) => [
    ...[...medians].map(([name, value]) => ({ name: `${state}: ${name}`, value, unit: 'ms' })),
    { name: `${state}: geometric mean`, value: meanOf(medians), unit: 'ms' },
  ];
  const timesAndSlowdown = (state: string, medians: Map<string, number>) => [
    ...times(state, medians),
    { name: `${state}: that mean`, value: meanOf(medians) / meanOf(compacted), unit: '× compacted' },
  ];
  return [
    { name: 'ingest', value: load.rate, unit: 'rows/s' },
    { name: 'processor time of ingest', value: load.cpu, unit: 'µs a row' },
    ...times('compacted', compacted),
    ...timesAndSlowdown('just loaded', fresh),
    ...timesAndSlowdown('under writes', busy.result),
    { name: 'under writes: taken meanwhile', value: busy.bodiesASecond * workload.rowsPerRequest, unit: 'rows/s' },
    { name: 'stored', value: bytes / rowsOf(workload), unit: 'bytes a row' },
    { name: 'peak memory', value: memory, unit: 'MB' },
    { name: 'peak memory, with the steady writes', value: peakMemory(contender.pid), unit: 'MB' },
  ];
}

/** The load, and one host's hour once the table is compacted. */
async function lookUp(contender: Contender, { entrant, workload, sent }: Trial, load: Load): Promise<Figure[]> {
  await contender.compact();
  const times = await timeQueries(contender, { who: entrant.name, workload, sent, names: [ONE_HOST], repeats: 101 });
  return [
    { name: 'ingest', value: load.rate, unit: 'rows/s' },
    { name: ONE_HOST, value: times.get(ONE_HOST)!, unit: 'ms' },
    { name: 'peak memory', value: peakMemory(contender.pid), unit: 'MB' },
  ];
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
      const trials = [BASE, workload].map((each) => ({ entrant: millrace, workload: each, sent: cpuRequests(each) }));
      const [usual, grown] = await inTurns(trials, lookUp);
      return besides(grown!, new Map([['the usual', usual!]]));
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
      const others = peers();
      const trials = [millrace, ...others].map((entrant) => ({ entrant, workload: BASE, sent }));
      const [ours, ...theirs] = await inTurns(trials, contest);
      return besides(ours!, new Map(others.map(({ name }, index) => [`${name}'s`, theirs[index]!])));
    },
  },

  'more-rows': growth('ten times the points for each host', { ...BASE, points: 10 * BASE.points }),
  'more-series': growth('100 times the hosts, with a hundredth of the points', {
    ...BASE,
    hosts: 100 * BASE.hosts,
    points: Math.ceil(BASE.points / 100),
  }),
};
