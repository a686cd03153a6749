import type { DuckDBConnection, DuckDBDataChunk, DuckDBVector } from '@duckdb/node-api';
import type { DataType } from '../values/data-type.ts';
import type { Value } from '../values/value.ts';
import { batchTooLarge, MAX_BATCH_BYTES } from './batch-bytes.ts';
import { bytesIn, codecOf, columnOf, type DuckDBModule, readItem, writeItem } from './duckdb-values.ts';
import { duckdbType } from './representation.ts';

/** A JavaScript function that DuckDB calls for each row, on the main thread. It must be deterministic. */
export interface Callback {
  readonly parameters: readonly DataType[];
  readonly result: DataType;
  /** Without this, a null argument gives null and `run` is not called. */
  readonly seesNulls?: boolean | undefined;
  /** Called before the rows of each chunk. Such a callback sees every row, even if its arguments are constants. */
  startChunk?(): void;
  run(...values: Value[]): Value;
}

interface Lent {
  readonly callback: Callback;
  onError(error: unknown): void;
}

/**
 * Node runs up to a thousand queued calls of one native callback before it turns to other events, and DuckDB's
 * workers keep that queue full. This function does nothing, but a worker has to call it before each chunk of a
 * real callback, and so has to wait for a turn of the event loop.
 */
export const PAUSE_FUNCTION = 'pause';

/**
 * DuckDB cannot forget a function, so it gets one for each signature. That function's first argument
 * is a ticket for the callback to run, which lets a callback be a closure that lasts for one query.
 */
export class Callbacks {
  readonly #duckdb: DuckDBModule;
  readonly #namesBySignature = new Map<string, string>();
  readonly #lent = new Map<number, Lent>();
  #nextTicket = 1;

  constructor(duckdb: DuckDBModule, connection: DuckDBConnection) {
    this.#duckdb = duckdb;
    connection.registerScalarFunction(
      duckdb.DuckDBScalarFunction.create({
        name: PAUSE_FUNCTION,
        parameterTypes: [duckdb.BOOLEAN],
        returnType: duckdb.BOOLEAN,
        mainFunction() {},
      }),
    );
  }

  /** `connection` must be idle. */
  lend(connection: DuckDBConnection, lent: Lent): { name: string; ticket: number } {
    const ticket = this.#nextTicket++;
    this.#lent.set(ticket, lent);
    return { name: this.#functionFor(connection, lent.callback), ticket };
  }

  recall(ticket: number): void {
    this.#lent.delete(ticket);
  }

  #functionFor(connection: DuckDBConnection, { parameters, result }: Callback): string {
    const signature = [result, ...parameters].map(duckdbType).join(' ');
    const known = this.#namesBySignature.get(signature);
    if (known) return known;
    const duckdb = this.#duckdb;
    const name = `callback${this.#namesBySignature.size}`;
    connection.registerScalarFunction(
      duckdb.DuckDBScalarFunction.create({
        name,
        parameterTypes: [duckdb.BIGINT, duckdb.BOOLEAN, ...parameters.map((type) => codecOf(duckdb, type).type)],
        returnType: codecOf(duckdb, result).type,
        specialHandling: true,
        mainFunction: (info, input, output) => {
          if (input.rowCount === 0) return;
          const lent = this.#lent.get(Number(input.getColumnVector(0).getItem(0)));
          try {
            this.#runChunk(lent!.callback, input, output);
          } catch (error) {
            lent?.onError(error);
            info.setError('A callback failed');
          }
        },
      }),
    );
    this.#namesBySignature.set(signature, name);
    return name;
  }

  #runChunk(callback: Callback, input: DuckDBDataChunk, output: DuckDBVector): void {
    const codecs = callback.parameters.map((type) => codecOf(this.#duckdb, type));
    const columns = codecs.map((codec, index) => columnOf(this.#duckdb, input, index + 2, codec));
    const result = codecOf(this.#duckdb, callback.result);
    const values: Value[] = [];
    callback.startChunk?.();
    for (let row = 0, rows = input.rowCount, bytes = 0; row < rows; row++) {
      for (let index = 0; index < codecs.length; index++) {
        values[index] = readItem(codecs[index]!, columns[index]!.getItem(row));
      }
      const skipped = !callback.seesNulls && values.includes(null);
      const value = skipped ? null : callback.run(...values);
      bytes += bytesIn(value);
      if (bytes > MAX_BATCH_BYTES) throw batchTooLarge("A function's results");
      output.setItem(row, writeItem(result, value));
    }
    output.flush();
  }
}
