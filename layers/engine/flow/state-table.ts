import type { Column, Table } from '../catalog/objects.ts';
import type { CatalogState } from '../catalog/state.ts';
import { ttlOf } from '../catalog/ttl.ts';
import { NANOS_PER, type TimestampType } from '../values/data-type.ts';
import { convertTime } from '../values/time-range.ts';
import type { Program } from './program.ts';

type Following = NonNullable<Program['following']>;

/** An ordinary table on the sink's lane, so that storage compacts, expires and collects it like any other. */
export function stateTableOf(
  id: number,
  { flow, sink }: Program,
  following: Following,
  ttl: string,
  now: number,
): Table {
  const { keys, fields } = following.strategy.layout;
  const columns = [following.shape.label.type, ...keys, ...fields].map((type, index): Column => {
    const name = index === 0 ? 'window' : index <= keys.length ? `key_${index}` : `state_${index - keys.length}`;
    return { id: index + 1, name, type, nullable: index > 0 };
  });
  return {
    kind: 'table',
    id,
    databaseId: flow.databaseId,
    name: `state of flow ${flow.name}`,
    engine: 'mito',
    columns,
    primaryKey: columns.slice(1, keys.length + 1).map((column) => column.id),
    timeIndex: 1,
    options: { ttl },
    lanes: sink.table.lanes,
    schemaVersion: 1,
    nextColumnId: columns.length + 1,
    createdAt: now,
  };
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
