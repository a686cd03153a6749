import type { NamedType } from '../values/data-type.ts';
import type { Vector } from '../values/vector.ts';

/** What lasts from one statement to the next. `USE` and `SET` change it. */
export interface Session {
  database: string;
  /** An offset such as `+08:00`, or a zone's name. */
  timezone: string;
  /** The other variables that were set. */
  variables?: ReadonlyMap<string, string> | undefined;
}

export interface RunOptions {
  /** Stops the running statement, which then throws the signal's reason. */
  readonly signal?: AbortSignal | undefined;
  /** See every acknowledged write, also those that still wait for a flush. */
  readonly readLatest?: boolean | undefined;
  /** Stands for this request and its contents; each statement's write is stored once under it. */
  readonly idempotencyKey?: string | undefined;
}

/** One vector for each column of the result. */
export interface ResultBatch {
  readonly rowCount: number;
  readonly vectors: readonly Vector[];
}

export type Output =
  | { readonly kind: 'affected'; readonly rows: number }
  | { readonly kind: 'rows'; readonly columns: readonly NamedType[]; readonly batches: AsyncIterable<ResultBatch> };

export interface SqlRunner {
  /**
   * Parses all of `text`, then runs its statements in turn. An output's batches can be read until the
   * next output is asked for or the iteration ends, which frees what the statement holds.
   */
  run(text: string, session: Session, options?: RunOptions): AsyncIterable<Output>;
}
