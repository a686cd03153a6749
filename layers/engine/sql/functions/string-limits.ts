import { refuse, type Sql, sql } from '../plan/sql.ts';
import { withinBatch } from './batch-limit.ts';

/** How many bytes one call may add to a string. */
export const MAX_GROWTH = 2 ** 20;

export function growthProblem(name: string): string {
  return `${name} would lengthen a string by more than 1 MiB; ask for a shorter result`;
}

/** `result`, unless `count` pieces of `bytes` each are too much to add. */
export function limitedGrowth(name: string, count: Sql, bytes: Sql, result: Sql): Sql {
  const growth = sql`CAST(${count} AS DOUBLE) * (${bytes})`;
  const made = withinBatch(`The results of ${name}`, growth, result);
  return sql`CASE WHEN ${growth} > ${MAX_GROWTH} THEN ${refuse(growthProblem(name))} ELSE ${made} END`;
}

/** Beyond any string's length, and within the positions that DuckDB takes. */
const FAR = 2 ** 31 - 1;

/** Unlike `greatest` and `least`, this keeps a null. */
export function position(count: Sql, lowest = -FAR): Sql {
  return sql`CAST(CASE WHEN ${count} < ${lowest} THEN ${lowest} WHEN ${count} > ${FAR} THEN ${FAR} ELSE ${count} END AS BIGINT)`;
}
