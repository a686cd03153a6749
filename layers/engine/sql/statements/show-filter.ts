import { INFORMATION_SCHEMA } from '../../catalog/names.ts';
import { types } from '../../values/data-type.ts';
import { valuesOf } from '../../values/vector.ts';
import type { VirtualTable } from '../plan/plan.ts';
import { type Expression, queryOf } from '../syntax/ast.ts';
import { columnNamed, environmentOf, runQuery } from './querying.ts';
import type { Rows } from './results.ts';
import type { StatementContext } from './statement-table.ts';

export interface ShowFilter {
  readonly like?: string | undefined;
  readonly where?: Expression | undefined;
  /** The heading that `LIKE` tests: the first unless stated. */
  readonly likeColumn?: string | undefined;
  /** Another name that `WHERE` may use for the first column. */
  readonly alias?: string | undefined;
}

const LISTING = 'listing';
const ROW_NUMBER = '#';

/** The rows that pass a `SHOW` statement's filters, which the query engine evaluates. */
export async function filterRows(listed: Rows, filter: ShowFilter, context: StatementContext): Promise<Rows> {
  const conditions = filter.where ? [filter.where] : [];
  if (filter.like !== undefined) {
    const operand = columnNamed(filter.likeColumn ?? listed.columns[0]!.name);
    conditions.push({
      kind: 'like',
      operator: 'like',
      operand,
      negated: false,
      pattern: { kind: 'string', value: filter.like },
    });
  }
  if (conditions.length === 0) return listed;

  // A heading is found both as it is spelled and as an unquoted name folds.
  const places = new Map(
    listed.columns.flatMap(({ name }, place) => [name, name.toLowerCase()].map((key) => [key, place] as const)),
  );
  if (filter.alias) places.set(filter.alias, 0);
  const listing: VirtualTable = {
    columns: [
      { name: ROW_NUMBER, type: types.int32 },
      ...[...places].map(([name, place]) => ({ name, type: listed.columns[place]!.type })),
    ],
    rows: async () => listed.rows.map((row, number) => [number, ...[...places.values()].map((place) => row[place]!)]),
  };
  const query = queryOf({
    kind: 'select',
    items: [{ kind: 'expression', expression: columnNamed(ROW_NUMBER) }],
    from: { kind: 'table', path: [INFORMATION_SCHEMA, LISTING] },
    where: conditions.length > 1 ? { kind: 'logical', operator: 'and', operands: conditions } : conditions[0],
  });
  const { batches } = await runQuery(query, context, {
    checkRead: (name) => (name === LISTING ? undefined : environmentOf(context).checkRead?.(name)),
    virtualTable: (database, name, catalog) =>
      database === INFORMATION_SCHEMA && name === LISTING
        ? listing
        : environmentOf(context).virtualTable?.(database, name, catalog),
  });
  const kept = new Set<unknown>();
  for await (const { vectors } of batches) for (const number of valuesOf(vectors[0]!)) kept.add(number);
  return { ...listed, rows: listed.rows.filter((_, number) => kept.has(number)) };
}
