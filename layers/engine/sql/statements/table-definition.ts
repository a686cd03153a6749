import { INDEX_KINDS, type IndexKind } from '../../catalog/indexes.ts';
import { isMetricColumn, isPhysicalTable } from '../../catalog/metric-engine.ts';
import type { Column, ColumnDefault, Options, Table } from '../../catalog/objects.ts';
import type { CatalogState } from '../../catalog/state.ts';
import { columnById } from '../../catalog/table.ts';
import type { DataType } from '../../values/data-type.ts';
import { constantLiteral, quotedName, quotedText, sortedOptions, sqlTypeName } from '../system/spelling.ts';

/** The columns that a user declares: storage adds the others to a physical table. */
export function declaredColumns(table: Table): readonly Column[] {
  return isPhysicalTable(table) ? table.columns.filter(({ name }) => !isMetricColumn(name)) : table.columns;
}

export function declaredKey(table: Table): Column[] {
  const declared = new Set(declaredColumns(table));
  return table.primaryKey.map((id) => columnById(table, id)).filter((column) => declared.has(column));
}

/** The options that, given to `CREATE TABLE`, make a table like this one. */
export function declaredOptions(catalog: CatalogState, table: Table): Options {
  const comment: Options = table.comment === undefined ? {} : { comment: table.comment };
  // The physical table may have been renamed since.
  const physical: Options =
    table.physicalTableId === undefined ? {} : { on_physical_table: catalog.physicalTableOf(table).name };
  return { ...table.options, ...comment, ...physical };
}

/** The statement that makes `table` again. */
export function tableDefinition(catalog: CatalogState, table: Table): string {
  const names = (columns: readonly Column[]) => columns.map(({ name }) => quotedName(name)).join(', ');
  const key = declaredKey(table);
  const elements = [
    ...declaredColumns(table).map(columnDefinition),
    `TIME INDEX (${names([columnById(table, table.timeIndex)])})`,
    ...(key.length > 0 ? [`PRIMARY KEY (${names(key)})`] : []),
  ];
  const physical = catalog.physicalTableOf(table);
  // A logical table may lack a column on which its physical table was partitioned later.
  const hasColumn = (id: number) => table.columns.some((column) => column.id === id);
  const partitioning = physical.partitioning?.columns.every(hasColumn) ? physical.partitioning : undefined;
  const partitions =
    partitioning &&
    `PARTITION ON COLUMNS (${names(partitioning.columns.map((id) => columnById(physical, id)))}) ` +
      block(partitioning.partitions.map(({ text }) => text));
  const { ttl } = catalog.databaseOf(table).options;
  const inherited: Options = ttl === undefined || physical !== table ? {} : { ttl };
  return [
    `CREATE TABLE IF NOT EXISTS ${quotedName(table.name)} ${block(elements)}`,
    partitions ?? '',
    `ENGINE=${table.engine}`,
    // Upstream tells a comment that is a mere option, as a flow's sink has, from the table's own by its quotes.
    withClause({ ...inherited, ...declaredOptions(catalog, table) }, table.comment === undefined ? ['comment'] : []),
  ].join('\n');
}

function block(lines: readonly string[]): string {
  return `(\n${lines.map((line) => `  ${line}`).join(',\n')}\n)`;
}

function assignments(options: Options, quoted: readonly string[] = []): string[] {
  return sortedOptions(options).map(
    ([name, value]) =>
      `${/^\w+$/.test(name) && !quoted.includes(name) ? name : quotedText(name)} = ${quotedText(value)}`,
  );
}

/** Empty if there are no options. */
export function withClause(options: Options, quoted?: readonly string[]): string {
  const lines = assignments(options, quoted);
  return lines.length > 0 ? `WITH${block(lines)}` : '';
}

function columnDefinition(column: Column): string {
  const parts = [quotedName(column.name), sqlTypeName(column.type), column.nullable ? 'NULL' : 'NOT NULL'];
  if (column.default) parts.push(`DEFAULT ${defaultLiteral(column.type, column.default)}`);
  if (column.comment !== undefined) parts.push(`COMMENT ${quotedText(column.comment)}`);
  for (const kind of INDEX_KINDS) {
    const options = column.indexes?.[kind];
    if (options) parts.push(indexDefinition(kind, options));
  }
  return parts.join(' ');
}

function defaultLiteral(type: DataType, fallback: ColumnDefault): string {
  return fallback.kind === 'now' || fallback.value === null ? fallback.text : constantLiteral(type, fallback.text);
}

function indexDefinition(kind: IndexKind, options: Options): string {
  const { false_positive_rate: _rate, granularity: _granularity, ...withoutBloom } = options;
  const shown = assignments(options.backend === 'tantivy' ? withoutBloom : options);
  return `${kind.toUpperCase()} INDEX${shown.length > 0 ? ` WITH(${shown.join(', ')})` : ''}`;
}

const postgresTypes: Partial<Record<DataType['kind'], string>> = {
  boolean: 'BOOL',
  int8: 'INT2',
  uint8: 'INT2',
  int16: 'INT2',
  uint16: 'INT2',
  int32: 'INT4',
  uint32: 'INT4',
  int64: 'INT8',
  uint64: 'INT8',
  float32: 'FLOAT4',
  float64: 'FLOAT8',
  decimal: 'NUMERIC',
  string: 'VARCHAR',
  binary: 'BYTEA',
};

/** The statement that declares `table` in PostgreSQL, for its foreign data wrapper. */
export function foreignTableDefinition(table: Table): string {
  const name = `ft_${table.name}`;
  const columns = declaredColumns(table).map(
    ({ name, type }) => `${quotedName(name)} ${postgresTypes[type.kind] ?? type.kind.toUpperCase()}`,
  );
  return [
    `CREATE FOREIGN TABLE ${/^[a-z0-9_]+$/.test(name) ? name : quotedName(name)} ${block(columns)}`,
    'SERVER greptimedb',
    `OPTIONS (table_name ${quotedText(table.name)})`,
  ].join('\n');
}
