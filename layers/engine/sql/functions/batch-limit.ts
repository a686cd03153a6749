import { batchTooLarge, MAX_BATCH_BYTES, ROWS_PER_CHUNK } from '../../executor/batch-bytes.ts';
import type { Callback } from '../../executor/callbacks.ts';
import { types } from '../../values/data-type.ts';
import { callback, type Sql, sql } from '../plan/sql.ts';

/** A whole batch of values up to this size fits, so only larger ones are shown to JavaScript. */
const SMALL_VALUE_BYTES = Math.floor(MAX_BATCH_BYTES / ROWS_PER_CHUNK);

/** `made`, whose value takes `bytes`, unless the values of one batch of rows are too large together. */
export function withinBatch(what: string, bytes: Sql, made: Sql): Sql {
  let total = 0;
  const weigh: Callback = {
    parameters: [types.float64],
    result: types.boolean,
    startChunk() {
      total = 0;
    },
    run(size) {
      total += size as number;
      if (total > MAX_BATCH_BYTES) throw batchTooLarge(what);
      return false;
    },
  };
  // DuckDB evaluates a condition for the whole batch before it starts on a branch.
  const weighed = sql`CASE WHEN ${bytes} > ${SMALL_VALUE_BYTES} THEN ${callback(weigh, sql`CAST(${bytes} AS DOUBLE)`)} END`;
  return sql`CASE WHEN ${weighed} THEN NULL ELSE ${made} END`;
}
