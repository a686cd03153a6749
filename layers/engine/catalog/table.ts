import { failure } from '../errors/error.ts';
import type { TimeUnit } from '../values/data-type.ts';
import type { Column, Table } from './objects.ts';

export type Role = 'tag' | 'field' | 'time';

/** Each role as clients are told it. */
export const SEMANTIC_TYPES: Readonly<Record<Role, string>> = { tag: 'TAG', field: 'FIELD', time: 'TIMESTAMP' };

/** How rows with the same tags and time combine. */
export type MergeMode = 'last_row' | 'last_non_null' | 'append';

/** The tags of a physical metric table that say which logical table, and which series, a row belongs to. */
export const TABLE_ID_COLUMN = '__table_id';
export const SERIES_ID_COLUMN = '__tsid';

export function findColumn(table: Pick<Table, 'columns'>, name: string): Column | undefined {
  return table.columns.find((column) => column.name === name);
}

export function columnById(table: Table, id: number): Column {
  const column = table.columns.find((candidate) => candidate.id === id);
  if (!column) throw failure('Internal', `Table "${table.name}" has no column with id ${id}`);
  return column;
}

export function roleOf(table: Table, column: Column): Role {
  if (column.id === table.timeIndex) return 'time';
  return table.primaryKey.includes(column.id) ? 'tag' : 'field';
}

/** The columns that tell rows apart: the tags, then the time index. */
export function keyColumns(table: Table): Column[] {
  return [...table.primaryKey, table.timeIndex].map((id) => columnById(table, id));
}

export function timeUnitOf(table: Table): TimeUnit {
  const { type } = columnById(table, table.timeIndex);
  if (type.kind !== 'timestamp') throw failure('Internal', `The time index of "${table.name}" is not a timestamp`);
  return type.unit;
}

/** For a logical table, ask about its physical table. */
export function mergeModeOf(table: Table): MergeMode {
  if (table.options.append_mode === 'true') return 'append';
  return table.options.merge_mode === 'last_non_null' ? 'last_non_null' : 'last_row';
}

/** The id under which the table's files are listed, which for a logical table is its physical table's. */
export function storedIdOf(table: Table): number {
  return table.physicalTableId ?? table.id;
}
