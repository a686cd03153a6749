/** Rows in the shape of the Time Series Benchmark Suite's cpu-only data: 10 tags and 10 integer fields. */
export interface CpuWorkload {
  readonly hosts: number;
  /** For each host, 10 s apart. */
  readonly points: number;
  readonly rowsPerRequest: number;
}

export const FIELDS = 'user system idle nice iowait irq softirq steal guest guest_nice'
  .split(' ')
  .map((name) => `usage_${name}`);

const START_SECONDS = Date.UTC(2025, 0, 1) / 1000;
const REGIONS = ['us-east-1', 'us-west-1', 'us-west-2', 'eu-west-1', 'eu-central-1', 'ap-southeast-1', 'sa-east-1'];

export interface CpuRequests {
  readonly bodies: readonly Buffer[];
  /** Of the first field over all rows, to check an answer by. */
  readonly firstFieldSum: number;
}

/** The same bytes on every run. */
export function cpuRequests({ hosts, points, rowsPerRequest }: CpuWorkload): CpuRequests {
  const below = seededRandom();
  const series = Array.from({ length: hosts }, (_, host) => ({
    key: seriesKey(host, below),
    values: FIELDS.map(() => below(101)),
  }));
  const bodies: Buffer[] = [];
  let lines: string[] = [];
  let firstFieldSum = 0;
  for (let point = 0; point < points; point++) {
    for (const one of series) {
      one.values = one.values.map((value) => Math.min(100, Math.max(0, value + below(3) - 1)));
      firstFieldSum += one.values[0]!;
      const fields = one.values.map((value, field) => `${FIELDS[field]}=${value}i`).join(',');
      lines.push(`${one.key} ${fields} ${START_SECONDS + 10 * point}000000000\n`);
      if (lines.length < rowsPerRequest) continue;
      bodies.push(Buffer.from(lines.join('')));
      lines = [];
    }
  }
  if (lines.length > 0) bodies.push(Buffer.from(lines.join('')));
  return { bodies, firstFieldSum };
}

function seriesKey(host: number, below: (limit: number) => number): string {
  const pick = (...choices: string[]) => choices[below(choices.length)]!;
  const region = pick(...REGIONS);
  const tags = {
    hostname: `host_${host}`,
    region,
    datacenter: region + pick('a', 'b', 'c'),
    rack: below(100),
    os: pick('Ubuntu16.10', 'Ubuntu16.04LTS', 'Ubuntu15.10'),
    arch: pick('x64', 'x86'),
    team: pick('SF', 'NYC', 'LON', 'CHI'),
    service: below(20),
    service_version: below(2),
    service_environment: pick('production', 'staging', 'test'),
  };
  return ['cpu', ...Object.entries(tags).map(([name, value]) => `${name}=${value}`)].join(',');
}

function seededRandom(): (limit: number) => number {
  let state = 1;
  return (limit) => {
    state = (state * 48_271) % 2_147_483_647;
    return state % limit;
  };
}
