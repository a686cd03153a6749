import { context } from '../errors/error.ts';
import type { Job, Jobs, Log } from './ports.ts';

/** How long a request waits for others like it. A later flush writes fewer, larger files. */
const DELAY_MS: Record<Job['kind'], number> = { flush: 250, compact: 0, sweep: 0 };
const RETRY_FLUSH_MS = 1_000;
const SWEEP_EVERY_MS = 60_000;

/** Runs jobs in this process: flushes at once, and the rest one at a time, with a sweep each minute. */
export class JobQueue implements Jobs {
  readonly #run: (job: Job) => Promise<void>;
  readonly #log: Log;
  /** The jobs that have not begun, by their JSON. */
  readonly #waiting = new Map<string, NodeJS.Timeout>();
  readonly #running = new Set<Promise<void>>();
  readonly #sweeps = setInterval(() => this.request({ kind: 'sweep' }), SWEEP_EVERY_MS).unref();
  #turn: Promise<void> = Promise.resolve();
  #closed = false;

  constructor(run: (job: Job) => Promise<void>, log: Log) {
    this.#run = run;
    this.#log = log;
  }

  async request(job: Job): Promise<void> {
    this.#schedule(job, DELAY_MS[job.kind]);
  }

  /** Waits for the jobs that have begun. The rest are dropped: the next start's sweep finds their work. */
  async close(): Promise<void> {
    this.#closed = true;
    clearInterval(this.#sweeps);
    for (const timer of this.#waiting.values()) clearTimeout(timer);
    await Promise.all(this.#running);
  }

  #schedule(job: Job, delay: number): void {
    const key = JSON.stringify(job);
    if (this.#closed || this.#waiting.has(key)) return;
    const start = () => {
      const attempt = () => this.#attempt(key, job);
      const done = job.kind === 'flush' ? attempt() : this.#turn.then(attempt);
      if (job.kind !== 'flush') this.#turn = done;
      this.#running.add(done);
      void done.then(() => this.#running.delete(done));
    };
    this.#waiting.set(key, setTimeout(start, delay).unref());
  }

  async #attempt(key: string, job: Job): Promise<void> {
    this.#waiting.delete(key);
    if (this.#closed) return;
    try {
      await this.#run(job);
    } catch (error) {
      this.#log.error(context(error, `Failed to run the job ${key}`));
      if (job.kind === 'flush') this.#schedule(job, RETRY_FLUSH_MS);
    }
  }
}
