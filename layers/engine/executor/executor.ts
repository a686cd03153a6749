import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import type { DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';
import type { Limits } from '../platform/limits.ts';
import { Turnstile } from '../platform/turnstile.ts';
import { Callbacks } from './callbacks.ts';
import { Execution, type Runtime } from './execution.ts';
import { Taps } from './taps.ts';

/** A call into DuckDB holds one of libuv's threads until it returns. These are kept from queries, for file I/O. */
const THREADS_KEPT_FREE = 2;
const DEFAULT_POOL_SIZE = 4;

/** A path of Millrace's own as a SQL string. Users' text goes through `textLiteral`. */
export function pathLiteral(path: string): string {
  return `'${path.replaceAll("'", "''")}'`;
}

/** A path that DuckDB is to read, which it takes for a pattern. */
export function patternLiteral(path: string): string {
  return pathLiteral(path.replace(/[[*?]/g, '[$&]'));
}

/** This process's DuckDB. It is loaded on first use, and can reach no file outside the given folders. */
export class Executor {
  readonly limits: Limits;
  readonly #scratch: string;
  readonly #folders: readonly string[];
  readonly #threads: number | undefined;
  #background: Executor | undefined;
  #started: Promise<Runtime & { instance: DuckDBInstance }> | undefined;

  constructor(scratch: string, otherFolders: readonly string[], limits: Limits, threads?: number) {
    this.#threads = threads;
    this.limits = limits;
    this.#scratch = scratch;
    this.#folders = [scratch, ...otherFolders];
  }

  /**
   * A second DuckDB, which leaves most cores to the first. On one thread a sort also takes a third of the
   * memory that it takes on two. It has half as much memory as the first, on top of that, and closes with it.
   */
  background(): Executor {
    const limits = { ...this.limits, queryMemory: Math.floor(this.limits.queryMemory / 2) };
    const threads = Math.max(1, Math.floor(availableParallelism() / 4));
    this.#background ??= new Executor(this.#scratch, this.#folders.slice(1), limits, threads);
    return this.#background;
  }

  /** Lends `use` a connection of its own. */
  async withConnection<T>(use: (connection: DuckDBConnection) => Promise<T>): Promise<T> {
    this.#started ??= this.#start();
    const connection = await (await this.#started).instance.connect();
    try {
      return await use(connection);
    } finally {
      connection.closeSync();
    }
  }

  /** A connection for one query, which `signal` stops. The caller closes it. */
  async open(signal?: AbortSignal): Promise<Execution> {
    this.#started ??= this.#start();
    const runtime = await this.#started;
    return new Execution(runtime, await runtime.instance.connect(), signal);
  }

  async close(): Promise<void> {
    await this.#background?.close();
    (await this.#started)?.instance.closeSync();
  }

  async #start(): Promise<Runtime & { instance: DuckDBInstance }> {
    const { duckdb, bindings } = await import('./duckdb-library.ts');
    const instance = await duckdb.DuckDBInstance.create(':memory:', {
      autoinstall_known_extensions: 'false',
      autoload_known_extensions: 'false',
      allow_community_extensions: 'false',
      memory_limit: `${this.limits.queryMemory}B`,
      temp_directory: join(this.#scratch, this.#threads ? 'background-spill' : 'spill'),
      // It would keep every file that was ever read, deleted or not, up to the memory limit. They are all local.
      enable_external_file_cache: 'false',
      // Each calling thread has an arena of its own, in which what a sort freed would otherwise stay.
      allocator_bulk_deallocation_flush_threshold: '64MB',
      // Without these a query that ran out of memory left a quarter of a gigabyte that nothing else could use.
      allocator_flush_threshold: '16MB',
      allocator_background_threads: 'true',
      ...(this.#threads && { threads: String(this.#threads) }),
    });
    const connection = await instance.connect();
    await connection.run(`
      SET allowed_directories = [${[...this.#folders.map(pathLiteral), ...this.#folders.map(patternLiteral)].join(', ')}];
      SET allowed_configs = ['streaming_buffer_size'];
      SET enable_external_access = false;
      SET lock_configuration = true`);
    const callbacks = new Callbacks(duckdb, connection);
    const taps = new Taps(duckdb, bindings, connection);
    connection.closeSync();
    const poolSize = Number(process.env.UV_THREADPOOL_SIZE) || DEFAULT_POOL_SIZE;
    const turnstile = new Turnstile(Math.max(1, poolSize - THREADS_KEPT_FREE));
    return { instance, duckdb, turnstile, callbacks, taps };
  }
}
