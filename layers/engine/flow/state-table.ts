import type { Column, Table } from '../catalog/objects.ts';
import type { CatalogState } from '../catalog/state.ts';
import { findColumn } from '../catalog/table.ts';
import { ttlOf } from '../catalog/ttl.ts';
import { NANOS_PER, type NamedType, sameType, type TimestampType, typeName } from '../values/data-type.ts';
import { convertTime } from '../values/time-range.ts';
import type { Program } from './program.ts';

type Following = NonNullable<Program['following']>;

/**
 * An ordinary table on the sink's lane, so that storage compacts, expires and collects it like any other.
 * It is `old` altered, if there is one: without that state the flow could not take back the rows it wrote.
 */
export function stateTableOf(
  id: number,
  { flow, sink }: Program,
  following: Following,
  ttl: string,
  now: number,
  old: Table | undefined,
): Table {
  const schemaVersion = (old?.schemaVersion ?? 0) + 1;
  let nextColumnId = old?.nextColumnId ?? 1;
  const columns = layoutOf(following).map(({ name, type }, index): Column => {
    const column = old && findColumn(old, name);
    if (!column) return { id: nextColumnId++, name, type, nullable: index > 0 };
    if (sameType(column.type, type)) return column;
    return {
      ...column,
      type,
      formerTypes: [...(column.formerTypes ?? []), { before: schemaVersion, type: column.type }],
    };
  });
  return {
    kind: 'table',
    id,
    databaseId: flow.databaseId,
    name: `state of flow ${flow.name}`,
    engine: 'mito',
    columns,
    primaryKey: columns.slice(1, following.strategy.layout.keys.length + 1).map((column) => column.id),
    timeIndex: 1,
    options: { ttl },
    lanes: sink.table.lanes,
    schemaVersion,
    nextColumnId,
    createdAt: now,
  };
}

function layoutOf({ shape, strategy: { layout } }: Following): NamedType[] {
  return [{ name: 'window', type: shape.label.type }, ...layout.keys, ...layout.fields];
}

export function stateFits(state: Table, following: Following): boolean {
  const describe = (columns: readonly NamedType[]) =>
    columns.map(({ name, type }) => `${name} ${typeName(type)}`).join();
  return describe(state.columns) === describe(layoutOf(following));
}

/** State is kept for as long as its window can change. `at` is any fixed moment, to measure a window by. */
export function stateTtlOf(
  catalog: CatalogState,
  { mode }: Program,
  { shape, openForMs }: Following,
  at: number,
): string {
  const { windows, drivers, label, windowed } = shape;
  // A ledger only serves recomputing, which ends when the source's rows expire.
  const sourceTtls = mode === 'incremental' ? [] : drivers.map((table) => ttlOf(catalog, table));
  if (sourceTtls.includes('instant')) return 'instant';
  const spans = sourceTtls.filter((ttl) => typeof ttl === 'bigint');
  if (openForMs !== undefined) spans.push(BigInt(openForMs) * NANOS_PER.millisecond);
  if (!windowed || spans.length === 0) return 'forever';
  const { min, max } = windows.around(convertTime(BigInt(at), 'millisecond', windows.unit));
  const labelled = windows.labelOf(min) * NANOS_PER[(label.type as TimestampType).unit];
  const [start, end] = [min * NANOS_PER[windows.unit], (max + 1n) * NANOS_PER[windows.unit]];
  // Twice the length covers months and days of unequal length, and a minute covers a step that is under way.
  const margin = 2n * (end - (labelled < start ? labelled : start)) + 60n * NANOS_PER.second;
  return `${(spans.reduce((a, b) => (a < b ? a : b)) + margin) / NANOS_PER.second + 1n}s`;
}
