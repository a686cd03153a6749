import { joined, type Sql, sql } from '../plan/sql.ts';

/**
 * `body` over values that are each computed once. It may use them inside lambdas, where DuckDB allows no subquery.
 * It must use no value of an enclosing `withValues`.
 */
export function withValues<const Values extends readonly Sql[]>(
  values: Values,
  body: (...names: { [Index in keyof Values]: Sql }) => Sql,
): Sql {
  const fields = joined(values.map((value, index) => sql`g${index}: ${value}`));
  const names = values.map((_, index) => sql`struct_extract(given, 'g${index}')`) as { [Index in keyof Values]: Sql };
  return sql`list_transform([{${fields}}], lambda given: ${body(...names)})[1]`;
}
