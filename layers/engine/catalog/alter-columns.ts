import { failure } from '../errors/error.ts';
import { isNumeric } from '../values/cast.ts';
import { type DataType, sameType, typeName } from '../values/data-type.ts';
import { checkStorable, requireColumn, withDefault } from './columns.ts';
import { type IndexKind, withIndex, withoutIndex } from './indexes.ts';
import type { Column, ColumnDefault, Table } from './objects.ts';
import type { GivenOptions } from './option-values.ts';
import { roleOf } from './table.ts';

export function withColumn(table: Table, column: Column): Table {
  return { ...table, columns: table.columns.map((other) => (other.id === column.id ? column : other)) };
}

/** The column `name`, if nothing that identifies or places a row depends on it. */
function freeField(table: Table, name: string, action: string): Column {
  const column = requireColumn(table, name);
  const refuse = (reason: string) => failure('InvalidArguments', `Column "${name}" cannot be ${action}: ${reason}`);
  const role = roleOf(table, column);
  if (role === 'time') throw refuse('it is the time index');
  if (role === 'tag') throw refuse('it is part of the primary key');
  if (table.partitioning?.columns.includes(column.id)) throw refuse('the table is partitioned on it');
  if (table.engine === 'metric') throw refuse('tables of the metric engine share their columns');
  return column;
}

export function dropColumn(table: Table, name: string): Table {
  const dropped = freeField(table, name, 'dropped');
  return { ...table, columns: table.columns.filter((column) => column !== dropped) };
}

function convertible(from: DataType, to: DataType): boolean {
  const kinds = [from.kind, to.kind];
  const both = (test: (type: DataType) => boolean) => test(from) && test(to);
  return (
    kinds.includes('string') ||
    both((type) => isNumeric(type) || type.kind === 'boolean') ||
    both((type) => isNumeric(type) || type.kind === 'timestamp') ||
    both((type) => type.kind === 'date' || type.kind === 'timestamp') ||
    both((type) => type.kind === 'date' || type.kind === 'int32' || type.kind === 'int64')
  );
}

/** The column whose type `changeColumnType` would change, if it may. */
export function retypableColumn(table: Table, name: string, type: DataType): Column {
  const column = freeField(table, name, 'given another type');
  const refuse = (reason: string) =>
    failure('InvalidArguments', `Column "${name}" cannot become ${typeName(type)}: ${reason}`);
  if (sameType(column.type, type)) return column;
  checkStorable(name, type);
  if (!column.nullable) throw refuse('it is NOT NULL, and a value that does not convert becomes NULL');
  if (!convertible(column.type, type)) throw refuse(`${typeName(column.type)} does not convert to it`);
  if (column.indexes?.fulltext) throw refuse('it has a full-text index; UNSET FULLTEXT INDEX first');
  return column;
}

/** `fallback` is the column's default in its new type. */
export function changeColumnType(
  table: Table,
  name: string,
  type: DataType,
  fallback: ColumnDefault | undefined,
): Table {
  const column = retypableColumn(table, name, type);
  if (sameType(column.type, type)) return table;
  const schemaVersion = table.schemaVersion + 1;
  const formerTypes = [...(column.formerTypes ?? []), { before: schemaVersion, type: column.type }];
  return withColumn({ ...table, schemaVersion }, withDefault({ ...column, type, formerTypes }, fallback));
}

export function setColumnDefault(table: Table, name: string, fallback: ColumnDefault | undefined): Table {
  const column = requireColumn(table, name);
  if (!fallback && !column.nullable && column.default) {
    throw failure('InvalidArguments', `Column "${name}" is NOT NULL, so it keeps a default; SET DEFAULT changes it`);
  }
  return withColumn(table, withDefault(column, fallback));
}

function indexableColumn(table: Table, name: string): Column {
  if (table.physicalTableId === undefined) return requireColumn(table, name);
  throw failure('InvalidArguments', `"${table.name}" is a logical table; change the indexes of its physical table`);
}

export function setColumnIndex(table: Table, name: string, kind: IndexKind, options: GivenOptions): Table {
  const column = indexableColumn(table, name);
  const indexed = withIndex(column, kind, options);
  const [before, after] = [column.indexes?.fulltext, indexed.indexes?.fulltext];
  if (before && (before.analyzer !== after?.analyzer || before.case_sensitive !== after?.case_sensitive)) {
    throw failure(
      'InvalidArguments',
      `The full-text index of "${name}" has analyzer = '${before.analyzer}' and case_sensitive = ` +
        `'${before.case_sensitive}'; UNSET FULLTEXT INDEX before choosing others`,
    );
  }
  return withColumn(table, indexed);
}

export function unsetColumnIndex(table: Table, name: string, kind: IndexKind): Table {
  return withColumn(table, withoutIndex(indexableColumn(table, name), kind));
}
