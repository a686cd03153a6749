import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import { Turnstile } from '../../layers/engine/platform/turnstile.ts';
import { type Regrouper, type RegroupJob, regroup } from '../../layers/engine/storage/compaction/regroup.ts';
import { type Packer, type PackJob, packRecords } from '../../layers/engine/storage/flush/packer.ts';

export type ThreadJob = { readonly pack: PackJob } | { readonly regroup: RegroupJob };

export interface ThreadSettings {
  /** How far it gives way to the server's other threads, while every core is busy. */
  readonly niceness: number;
}

/** Less than this takes a few milliseconds, so a quiet server never starts a thread. */
const WORTH_A_THREAD = { bytes: 2 ** 20, cells: 2 ** 17 };
const IDLE_MILLISECONDS = 30_000;

/** Does large flushes and merges on other threads, while this one goes on taking writes and answering queries. */
export class StorageThreads {
  // Apart, since a query may be waiting for a flush, and should not wait for a merge too.
  readonly #packing: Pool;
  readonly #merging: Pool;

  /** `entry` is the built `bin/storage-thread.ts`. */
  constructor(entry: URL) {
    const start = (workerData: ThreadSettings) => () => new Worker(entry, { workerData });
    this.#packing = new Pool(start({ niceness: 0 }), availableParallelism() - 1);
    this.#merging = new Pool(start({ niceness: 7 }), Math.floor(availableParallelism() / 4));
  }

  readonly pack: Packer = (job) => {
    if (job.records.reduce((sum, record) => sum + record.length, 0) < WORTH_A_THREAD.bytes) return packRecords(job);
    return this.#packing.run((thread) => {
      const { buffer, records } = inOneBuffer(job.records);
      thread.postMessage({ pack: { ...job, records } } satisfies ThreadJob, [buffer]);
    });
  };

  readonly regroup: Regrouper = (job) => {
    const rows = job.inputs.reduce((sum, { file }) => sum + file.rows, 0);
    if (rows * job.table.columns.length < WORTH_A_THREAD.cells) return regroup(job);
    return this.#merging.run((thread) => thread.postMessage({ regroup: job } satisfies ThreadJob));
  };

  /** Call once no job is under way. */
  async close(): Promise<void> {
    await Promise.all([this.#packing.close(), this.#merging.close()]);
  }
}

/** Threads that start when they are needed, and end when they have long been idle. */
class Pool {
  readonly #start: () => Worker;
  readonly #turnstile: Turnstile;
  readonly #idle: { readonly thread: Worker; readonly timer: NodeJS.Timeout }[] = [];

  constructor(start: () => Worker, size: number) {
    this.#start = start;
    this.#turnstile = new Turnstile(Math.max(1, size));
  }

  /** Resolves to the thread's answer to the job that `post` gives it. */
  run<T>(post: (thread: Worker) => void): Promise<T> {
    return this.#turnstile.pass(async () => {
      const { thread = this.#start(), timer } = this.#idle.pop() ?? {};
      clearTimeout(timer);
      post(thread);
      const [answer] = await once(thread, 'message');
      this.#idle.push({ thread, timer: setTimeout(() => this.#endLongestIdle(), IDLE_MILLISECONDS) });
      return answer;
    }, undefined);
  }

  async close(): Promise<void> {
    while (this.#idle.length > 0) await this.#endLongestIdle();
  }

  async #endLongestIdle(): Promise<void> {
    const { thread, timer } = this.#idle.shift()!;
    clearTimeout(timer);
    await thread.terminate();
  }
}

/** Copies, since the WAL keeps its own. Each starts on a multiple of eight, where its columns can be read in place. */
function inOneBuffer(records: readonly Uint8Array[]): { buffer: ArrayBuffer; records: Uint8Array[] } {
  const padded = ({ length }: Uint8Array) => Math.ceil(length / 8) * 8;
  const { buffer } = Buffer.allocUnsafeSlow(records.reduce((sum, record) => sum + padded(record), 0));
  let offset = 0;
  const copies = records.map((record) => {
    const copy = new Uint8Array(buffer, offset, record.length);
    copy.set(record);
    offset += padded(record);
    return copy;
  });
  return { buffer, records: copies };
}
