import type { Catalog } from '../../catalog/catalog.ts';
import type { Column, Table, WiderKind } from '../../catalog/objects.ts';
import type { CatalogChange, CatalogState } from '../../catalog/state.ts';
import { failure } from '../../errors/error.ts';
import { typeName } from '../../values/data-type.ts';
import { groupBy } from '../../values/group-by.ts';
import type { Vector } from '../../values/vector.ts';
import type { TableWrite, Writer } from '../contracts.ts';

const MAX_EXACT_FLOAT = 2n ** 53n;

const HOLDS: Record<WiderKind, (integer: bigint) => boolean> = {
  float64: (integer) => integer >= -MAX_EXACT_FLOAT && integer <= MAX_EXACT_FLOAT,
  uint64: (integer) => integer >= 0n,
};

/** Whether every value of an Int64 vector would read the same as this kind. */
export function staysExactAs(kind: WiderKind, vector: Vector): boolean {
  return vector.layout === 'fixed' && (vector.values as BigInt64Array).every(HOLDS[kind]);
}

interface Exclusion {
  readonly tableId: number;
  readonly columnId: number;
  readonly kind: WiderKind;
}

/**
 * Keeps `Column.widenableTo` true for writes of every protocol, without reading a row. The list only
 * shrinks, so a writer with an old catalog can trust what is missing from it. One that has to shrink it
 * commits that first, and the catalog's journal orders that against a widening: whichever is second is refused.
 */
export function guardWidening(catalog: Catalog, writer: Writer): Writer {
  return {
    async write(state, writes, options) {
      await narrowWidening(catalog, writes);
      return writer.write(state, writes, options);
    },
  };
}

/** What `guardWidening` does before each write, for rows that take another way into storage. */
export async function narrowWidening(catalog: Catalog, writes: readonly TableWrite[]): Promise<void> {
  const exclusions = writes.flatMap(exclusionsOf);
  if (exclusions.length > 0) await catalog.update((latest) => exclude(latest, exclusions));
}

function exclusionsOf(write: TableWrite): Exclusion[] {
  const exclusions: Exclusion[] = [];
  if (write.kind !== 'put') return exclusions;
  for (const { id, widenableTo } of write.table.columns) {
    const vector = widenableTo && write.batch.columns.get(id);
    if (!vector) continue;
    for (const kind of widenableTo) {
      if (!staysExactAs(kind, vector)) exclusions.push({ tableId: write.table.id, columnId: id, kind });
    }
  }
  return exclusions;
}

function exclude(state: CatalogState, exclusions: readonly Exclusion[]): CatalogChange | undefined {
  const put = [...groupBy(exclusions, ({ tableId }) => tableId)].flatMap(([tableId, own]) => {
    const table = state.tableById(tableId);
    if (!table) return [];
    const byColumn = groupBy(own, ({ columnId }) => columnId);
    const columns = table.columns.map((column) =>
      (byColumn.get(column.id) ?? []).reduce((narrowed, { kind }) => without(kind, narrowed, table), column),
    );
    return columns.every((column, index) => column === table.columns[index]) ? [] : { ...table, columns };
  });
  return put.length > 0 ? { put } : undefined;
}

function without(kind: WiderKind, column: Column, table: Table): Column {
  if ([column, ...(column.formerTypes ?? [])].some(({ type }) => type.kind === kind)) {
    throw failure(
      'InvalidArguments',
      `Column "${column.name}" of table "${table.name}" has just changed from Int64 to ${typeName({ kind })}, which cannot hold one of the integers in this write; use another name for them`,
    );
  }
  if (!column.widenableTo?.includes(kind)) return column;
  return { ...column, widenableTo: column.widenableTo.filter((other) => other !== kind) };
}
