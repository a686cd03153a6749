import { failure } from '../errors/error.ts';
import { sameType, typeName, types } from '../values/data-type.ts';
import { checkColumnCount } from './columns.ts';
import type { CatalogDraft } from './draft.ts';
import { INDEX_KINDS, withIndex } from './indexes.ts';
import type { Column, Table } from './objects.ts';
import { findColumn, type Role, roleOf, SERIES_ID_COLUMN, TABLE_ID_COLUMN } from './table.ts';

export function isPhysicalTable(table: Table): boolean {
  return table.engine === 'metric' && table.physicalTableId === undefined;
}

/** Whether `name` is one of the tags that storage fills in on a physical table. */
export function isMetricColumn(name: string): boolean {
  return name === TABLE_ID_COLUMN || name === SERIES_ID_COLUMN;
}

export interface LogicalColumn {
  readonly column: Column;
  readonly role: Role;
}

/**
 * Puts `logical` in the draft with the `added` columns, which take the ids of the physical table's columns
 * of the same names. The physical table gains the tags that it lacks.
 */
export function extendLogicalTable(draft: CatalogDraft, logical: Table, added: readonly LogicalColumn[]): Table {
  const stored = draft.table(logical.physicalTableId!);
  let physical = withMetricColumns(stored);
  const columns = [...logical.columns];
  for (const { column, role } of added) {
    if (isMetricColumn(column.name)) {
      throw failure('InvalidArguments', `The metric engine keeps the column name "${column.name}" for itself`);
    }
    if (role === 'tag' && !findColumn(physical, column.name)) physical = withLabel(physical, column);
    const shared = sharedColumn(physical, column, role);
    const indexed = INDEX_KINDS.reduce((target, kind) => {
      const options = column.indexes?.[kind];
      return options && !target.indexes?.[kind] ? withIndex(target, kind, options) : target;
    }, shared);
    // Indexes are built on the physical table's files.
    if (indexed !== shared) {
      physical = { ...physical, columns: physical.columns.map((other) => (other === shared ? indexed : other)) };
    }
    columns.push({ ...column, id: shared.id });
  }
  if (physical !== stored) draft.put(physical);

  // Rows are placed by the physical table's partition columns, so every logical table has them.
  const partitionColumns = physical.partitioning?.columns ?? [];
  for (const column of physical.columns) {
    if (columns.some(({ id }) => id === column.id) || isMetricColumn(column.name)) continue;
    if (partitionColumns.includes(column.id)) {
      columns.push({ id: column.id, name: column.name, type: column.type, nullable: column.nullable });
    } else if (!column.nullable) {
      throw failure('InvalidArguments', `Physical table "${physical.name}" needs the column "${column.name}"; add it`);
    }
  }
  columns.sort((a, b) => (a.name < b.name ? -1 : 1));
  const tags = new Set(physical.primaryKey);
  return draft.put({
    ...logical,
    columns,
    primaryKey: columns.map(({ id }) => id).filter((id) => tags.has(id)),
    timeIndex: physical.timeIndex,
    lanes: physical.lanes,
    nextColumnId: physical.nextColumnId,
  });
}

function sharedColumn(physical: Table, column: Column, role: Role): Column {
  const shared = findColumn(physical, column.name);
  const word = (of: Role) => (of === 'time' ? 'time index' : of);
  if (!shared) {
    throw failure(
      'InvalidArguments',
      `Physical table "${physical.name}" has no ${word(role)} "${column.name}", and a logical table can only add tags`,
    );
  }
  if (roleOf(physical, shared) !== role || !sameType(shared.type, column.type)) {
    throw failure(
      'InvalidArguments',
      `Column "${column.name}" is a ${word(roleOf(physical, shared))} of type ${typeName(shared.type)} in physical table ` +
        `"${physical.name}", so it cannot be a ${word(role)} of type ${typeName(column.type)} in a logical table`,
    );
  }
  return shared;
}

function withTag(physical: Table, column: Omit<Column, 'id'>): Table {
  checkColumnCount(physical.name, physical.columns.length + 1);
  const id = physical.nextColumnId;
  return {
    ...physical,
    columns: [...physical.columns, { ...column, id }],
    primaryKey: [...physical.primaryKey, id],
    nextColumnId: id + 1,
  };
}

function withMetricColumns(physical: Table): Table {
  if (findColumn(physical, TABLE_ID_COLUMN)) return physical;
  const tableId: Column = { id: 0, name: TABLE_ID_COLUMN, type: types.uint32, nullable: false };
  const withTableId = withTag(physical, withIndex(tableId, 'skipping', {}));
  return withTag(withTableId, { name: SERIES_ID_COLUMN, type: types.uint64, nullable: false });
}

function withLabel(physical: Table, { name, type }: Column): Table {
  if (type.kind !== 'string') {
    throw failure('InvalidArguments', `The tags of a logical table are strings, but "${name}" is ${typeName(type)}`);
  }
  const label: Column = { id: 0, name, type, nullable: true };
  const kind = physical.options['index.type'];
  if (kind === 'inverted') return withTag(physical, withIndex(label, kind, {}));
  if (kind !== 'skipping') return withTag(physical, label);
  const options = ['granularity', 'false_positive_rate'].flatMap((option) => {
    const value = physical.options[`index.${option}`];
    return value === undefined ? [] : [[option, value] as const];
  });
  return withTag(physical, withIndex(label, kind, options));
}
