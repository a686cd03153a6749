import { closest } from 'fastest-levenshtein';
import { failure } from '../errors/error.ts';
import { type DataType, isStorable, typeName } from '../values/data-type.ts';
import { INDEX_KINDS, type IndexKind, withIndex } from './indexes.ts';
import { checkName } from './names.ts';
import type { Column, ColumnDefault, Table } from './objects.ts';
import type { GivenOptions } from './option-values.ts';
import { findColumn } from './table.ts';

export interface ColumnSpec {
  readonly name: string;
  readonly type: DataType;
  /** True unless stated, except for the time index. */
  readonly nullable?: boolean | undefined;
  readonly default?: ColumnDefault | undefined;
  readonly comment?: string | undefined;
  readonly indexes?: { readonly [Kind in IndexKind]?: GivenOptions | undefined } | undefined;
  readonly widenableTo?: Column['widenableTo'];
}

export const MAX_COLUMNS = 10_000;

export function newColumn(id: number, spec: ColumnSpec): Column {
  const { name, type, nullable = true, comment, widenableTo } = spec;
  checkName('column', name);
  checkStorable(name, type);
  let column = withDefault({ id, name, type, nullable, comment }, spec.default);
  for (const kind of INDEX_KINDS) {
    const options = spec.indexes?.[kind];
    if (options) column = withIndex(column, kind, options);
  }
  return widenableTo ? { ...column, widenableTo } : column;
}

export function checkStorable(name: string, type: DataType): void {
  if (isStorable(type)) return;
  throw failure(
    'InvalidArguments',
    `Column "${name}" cannot have the type ${typeName(type)}, which tables do not store`,
  );
}

export function checkColumnCount(table: string, count: number): void {
  if (count <= MAX_COLUMNS) return;
  throw failure('InvalidArguments', `Table "${table}" would have ${count} columns, and the most is ${MAX_COLUMNS}`);
}

export function withDefault(column: Column, fallback: ColumnDefault | undefined): Column {
  if (fallback?.kind === 'now' && column.type.kind !== 'timestamp') {
    throw failure(
      'InvalidArguments',
      `Only a timestamp can default to ${fallback.text}, but column "${column.name}" is ${typeName(column.type)}`,
    );
  }
  if (fallback?.kind === 'value' && fallback.value === null && !column.nullable) {
    throw failure('InvalidArguments', `Column "${column.name}" is NOT NULL, so its default cannot be NULL`);
  }
  // A new type passes through here too, and with either the column is no longer one that was only guessed at.
  const { widenableTo: _, ...declared } = column;
  return { ...declared, default: fallback };
}

export function requireColumn(table: Pick<Table, 'name' | 'columns'>, name: string): Column {
  const column = findColumn(table, name);
  if (column) return column;
  const names = table.columns.map((candidate) => candidate.name);
  throw failure(
    'TableColumnNotFound',
    `Table "${table.name}" has no column "${name}"; the nearest is "${closest(name, names)}"`,
  );
}
