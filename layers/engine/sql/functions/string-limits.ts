import { raise, type Sql, sql } from '../plan/sql.ts';

/** How many bytes one call may add to a string. DuckDB builds 2,048 results at a time, outside its memory limit. */
export const MAX_GROWTH = 2 ** 20;

export function growthProblem(name: string): string {
  return `${name} would lengthen a string by more than 1 MiB; ask for a shorter result`;
}

/** `result`, unless `count` pieces of `bytes` each are too much to add. */
export function limitedGrowth(name: string, count: Sql, bytes: Sql, result: Sql): Sql {
  return sql`CASE WHEN CAST(${count} AS DOUBLE) * (${bytes}) > ${MAX_GROWTH} THEN ${raise(growthProblem(name))} ELSE ${result} END`;
}

/** Beyond any string's length, and within the positions that DuckDB takes. */
const FAR = 2 ** 31 - 1;

/** Unlike `greatest` and `least`, this keeps a null. */
export function position(count: Sql, lowest = -FAR): Sql {
  return sql`CAST(CASE WHEN ${count} < ${lowest} THEN ${lowest} WHEN ${count} > ${FAR} THEN ${FAR} ELSE ${count} END AS BIGINT)`;
}
