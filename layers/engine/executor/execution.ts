import type { DuckDBConnection, DuckDBDataChunk, DuckDBResult } from '@duckdb/node-api';
import { context, failure } from '../errors/error.ts';
import type { Turnstile } from '../platform/turnstile.ts';
import type { DataType } from '../values/data-type.ts';
import type { Value } from '../values/value.ts';
import { lengthOf, takeRows, type Vector } from '../values/vector.ts';
import { ROWS_PER_CHUNK } from './batch-bytes.ts';
import { type Callback, type Callbacks, PAUSE_FUNCTION } from './callbacks.ts';
import { fromDuckDB } from './duckdb-errors.ts';
import { codecOf, columnOf, type DuckDBModule, readVector, writeItem } from './duckdb-values.ts';
import { duckdbType } from './representation.ts';
import type { Tap, Taps } from './taps.ts';

const INTERRUPT_EVERY_MS = 10;

export interface Chunk {
  readonly rowCount: number;
  readonly vectors: readonly Vector[];
}

export interface Runtime {
  readonly duckdb: DuckDBModule;
  readonly callbacks: Callbacks;
  readonly taps: Taps;
  readonly turnstile: Turnstile;
}

/** One query's connection, with its callbacks and temporary tables. Make one call at a time, then close it. */
export class Execution {
  readonly #runtime: Runtime;
  readonly #connection: DuckDBConnection;
  readonly #stopper = new AbortController();
  readonly #forgetSignal: () => void;
  readonly #recalls: (() => void)[] = [];
  #tables = 0;
  /** Whether the last call read a result to its end. */
  #drained = false;
  #callbackError: unknown;
  readonly #onCallbackError = (error: unknown) => {
    this.#callbackError ??= error;
  };
  #running: Promise<unknown> | undefined;
  #closed: Promise<void> | undefined;

  constructor(runtime: Runtime, connection: DuckDBConnection, signal: AbortSignal | undefined) {
    this.#runtime = runtime;
    this.#connection = connection;
    const stop = () => this.#stopper.abort(signal?.reason);
    if (signal?.aborted) stop();
    signal?.addEventListener('abort', stop);
    this.#forgetSignal = () => signal?.removeEventListener('abort', stop);
  }

  /**
   * SQL that calls `callback` with `args` in this execution. `varying` is any cheap expression that is not
   * a constant where the arguments are not: it keeps DuckDB from pausing only once.
   */
  callSql(callback: Callback, args: string, varying: string): string {
    const { callbacks } = this.#runtime;
    const { name, ticket } = callbacks.lend(this.#connection, { callback, onError: this.#onCallbackError });
    this.#recalls.push(() => callbacks.recall(ticket));
    return `${name}(${ticket}, ${PAUSE_FUNCTION}(${varying} IS NULL), ${args})`;
  }

  /** SQL that shows `args` to `tap` in this execution. */
  tapSql(tap: Tap, args: readonly string[]): string {
    const { sql, recall } = this.#runtime.taps.lend({ tap, onError: this.#onCallbackError }, args);
    this.#recalls.push(recall);
    return sql;
  }

  /** Runs a query to its end, for the sake of its taps. */
  async run(sql: string): Promise<void> {
    await this.#call(() => this.#connection.run(sql));
    this.#drained = true;
  }

  /** Copies rows into a temporary table with the columns `c0`, `c1` and so on, and gives its name. */
  async load(types: readonly DataType[], rows: Iterable<readonly Value[]>): Promise<string> {
    const { duckdb } = this.#runtime;
    const name = `supplied${this.#tables++}`;
    const columns = types.map((type, index) => `c${index} ${duckdbType(type)}`);
    await this.#call(() => this.#connection.run(`CREATE TEMPORARY TABLE ${name} (${columns.join(', ')})`));
    const appender = await this.#connection.createAppender(name, 'main', 'temp');
    const codecs = types.map((type) => codecOf(duckdb, type));
    try {
      for (const slice of slicesOf(rows)) {
        const chunk = duckdb.DuckDBDataChunk.create(
          codecs.map((codec) => codec.type),
          slice.length,
        );
        for (const [index, codec] of codecs.entries()) {
          chunk.setColumnValues(
            index,
            slice.map((row) => writeItem(codec, row[index]!)),
          );
        }
        appender.appendDataChunk(chunk);
        await new Promise(setImmediate);
        this.#stopper.signal.throwIfAborted();
      }
    } finally {
      appender.closeSync();
    }
    return name;
  }

  /** DuckDB's buffer counts a value of any length as 16 bytes, so for large ones it has to be far smaller. */
  async expectLargeValues(): Promise<void> {
    await this.#call(() => this.#connection.run("SET streaming_buffer_size = '1KB'"));
  }

  /** Resolves when the first rows are ready. DuckDB then works only as far ahead as a small buffer. */
  async stream(sql: string, types: readonly DataType[]): Promise<AsyncIterable<Chunk>> {
    return this.#chunks(sql, types, await this.#call(() => this.#connection.stream(sql)));
  }

  /** DuckDB's own chunks, for a caller that reads their memory itself. */
  async *streamRaw(sql: string): AsyncGenerator<DuckDBDataChunk> {
    yield* this.#rawChunks(sql, await this.#call(() => this.#connection.stream(sql)));
  }

  /** Stops what is running. */
  close(): Promise<void> {
    this.#closed ??= this.#release();
    return this.#closed;
  }

  async #release(): Promise<void> {
    this.#forgetSignal();
    this.#stopper.abort(failure('Cancelled', 'The query was closed before its rows were read'));
    await this.#running?.catch(() => {});
    // An unread result may have workers that wait for a callback, so it has to end off the main thread.
    if (!this.#drained) {
      this.#connection.interrupt();
      await this.#connection.run('SELECT 1').catch(() => {});
    }
    this.#connection.closeSync();
    for (const recall of this.#recalls) recall();
  }

  async *#chunks(sql: string, types: readonly DataType[], result: DuckDBResult): AsyncGenerator<Chunk> {
    const { duckdb } = this.#runtime;
    const codecs = types.map((type) => codecOf(duckdb, type));
    for await (const chunk of this.#rawChunks(sql, result)) {
      const columns = codecs.map((codec, index) => columnOf(duckdb, chunk, index, codec));
      // A chunk of large values would not fit in the heap, so the column that fills a slice first ends it.
      for (let from = 0, end = chunk.rowCount; from < end; ) {
        let rowCount = end - from;
        const vectors = types.map((type, index) => {
          const vector = readVector(type, codecs[index]!, columns[index]!, from, rowCount);
          rowCount = lengthOf(vector);
          return vector;
        });
        from += rowCount;
        // The garbage collector would free its values too, but does not know how large they are.
        if (from === end) chunk.reset();
        yield { rowCount, vectors: vectors.map((vector) => firstRows(vector, rowCount)) };
      }
    }
  }

  async *#rawChunks(sql: string, result: DuckDBResult): AsyncGenerator<DuckDBDataChunk> {
    for (;;) {
      const chunk = await this.#call(() => result.fetchChunk());
      if (!chunk || chunk.rowCount === 0) break;
      yield chunk;
    }
    this.#stopper.signal.throwIfAborted();
    if (result.returnType === this.#runtime.duckdb.ResultReturnType.INVALID) await this.#failLate(sql);
    this.#drained = true;
  }

  /** The driver ends a stream that fails part way as if it were complete, and keeps the reason: a rerun gets it. */
  async #failLate(sql: string): Promise<never> {
    if (this.#callbackError) throw context(this.#callbackError, 'Failed to compute a row');
    await this.#call(() => this.#connection.run(`SELECT max(hash(COLUMNS(*))) FROM (${sql})`));
    throw failure('EngineExecuteQuery', 'The query failed after its first rows; run it again');
  }

  /** Runs a call that holds one of libuv's threads for as long as DuckDB works. */
  #call<T>(start: () => Promise<T>): Promise<T> {
    const { signal } = this.#stopper;
    this.#drained = false;
    const call = this.#runtime.turnstile.pass(async () => {
      signal.throwIfAborted();
      // DuckDB forgets an interrupt that comes between two steps of a call, so it is repeated.
      let timer: NodeJS.Timeout | undefined;
      const interrupt = () => {
        this.#connection.interrupt();
        timer = setTimeout(interrupt, INTERRUPT_EVERY_MS);
      };
      signal.addEventListener('abort', interrupt);
      try {
        return await start();
      } catch (error) {
        signal.throwIfAborted();
        throw this.#callbackError ? context(this.#callbackError, 'Failed to compute a row') : fromDuckDB(error);
      } finally {
        signal.removeEventListener('abort', interrupt);
        clearTimeout(timer);
      }
    }, signal);
    this.#running = call;
    return call;
  }
}

function firstRows(vector: Vector, count: number): Vector {
  return lengthOf(vector) === count
    ? vector
    : takeRows(
        vector,
        new Int32Array(count).map((_, row) => row),
      );
}

function* slicesOf<Row>(rows: Iterable<Row>): Generator<Row[]> {
  let slice: Row[] = [];
  for (const row of rows) {
    if (slice.push(row) < ROWS_PER_CHUNK) continue;
    yield slice;
    slice = [];
  }
  if (slice.length > 0) yield slice;
}
