import { type Server, startServer } from '../support/server.ts';

export interface Figure {
  readonly name: string;
  readonly value: number;
  readonly unit: string;
}

export interface Scenario {
  readonly description: string;
  /** Throws if an answer is wrong. */
  run(): Promise<Figure[]>;
}

/** On Linux `maxRSS` starts at the size of the process that started this one, so the kernel's other figure comes first. */
const REPORT_PEAK = `data:text/javascript,${encodeURIComponent(`
  import { existsSync, readFileSync } from 'node:fs';
  const status = () => (existsSync('/proc/self/status') ? readFileSync('/proc/self/status', 'utf8') : '');
  const peak = () => /VmHWM:\\s*(\\d+)/.exec(status())?.[1] ?? process.resourceUsage().maxRSS;
  process.on('exit', () => console.log('peak kB', peak()));`)}`;

/** `BENCH_PROFILE=FOLDER` has the server leave a CPU profile of each thread there. */
export const PROFILE = process.env.BENCH_PROFILE ? ['--cpu-prof', `--cpu-prof-dir=${process.env.BENCH_PROFILE}`] : [];

/** Runs `measure` against the built server on `dataHome` or an empty folder, and adds the server's peak memory to its figures. */
export async function withServer(measure: (server: Server) => Promise<Figure[]>, dataHome?: string): Promise<Figure[]> {
  // With code preloaded, the command leaves the thread pool alone, so it gets the same size from here.
  const server = await startServer({
    dataHome,
    nodeFlags: ['--import', REPORT_PEAK, ...PROFILE],
    env: { UV_THREADPOOL_SIZE: '16' },
  });
  try {
    const figures = await measure(server);
    await server.stop();
    const [, kilobytes] = /peak kB (\d+)/.exec(server.output()) ?? [];
    if (!kilobytes) throw new Error(`The server did not stop cleanly:\n${server.output()}`);
    return [...figures, { name: "server's peak memory", value: Number(kilobytes) / 1024, unit: 'MB' }];
  } finally {
    await server.close();
  }
}
