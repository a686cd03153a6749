import { CATALOG_NAME } from '../../catalog/names.ts';
import { SEMANTIC_TYPES } from '../../catalog/table.ts';
import { type DataType, FRACTION_DIGITS, typeName, types } from '../../values/data-type.ts';
import { COLUMN_KEYS, databasesOf, type IndexEntry, indexesOf, relationsOf } from './relations.ts';
import { CHARACTER_SET, COLLATION } from './server-tables.ts';
import { databaseOptionLines, mysqlTypeName, sqlTypeName } from './spelling.ts';
import {
  optional,
  optionalText,
  required,
  type SystemSource,
  type SystemTable,
  systemTable,
  text,
} from './system-table.ts';

const MAX_TEXT_LENGTH = 2 ** 31 - 1;

const digitsByKind: Partial<Record<DataType['kind'], number>> = {
  int8: 3,
  uint8: 3,
  int16: 5,
  uint16: 5,
  int32: 10,
  uint32: 10,
  int64: 19,
  uint64: 19,
  float32: 12,
  float64: 22,
};

function scaleOf(type: DataType): number | undefined {
  if (type.kind === 'decimal') return type.scale;
  return type.kind.includes('int') && type.kind !== 'interval' ? 0 : undefined;
}

export function describedColumns(source: SystemSource) {
  return relationsOf(source).flatMap((relation) =>
    relation.columns.map((column, index) => ({ ...column, relation, position: index + 1, isMysql: source.isMysql })),
  );
}

function keysOf(source: SystemSource): IndexEntry[] {
  return relationsOf(source)
    .flatMap(indexesOf)
    .filter(({ kind }) => kind === 'PRIMARY' || kind === 'TIME');
}

const indexStructures: Record<IndexEntry['kind'], string | undefined> = {
  PRIMARY: 'dense',
  TIME: undefined,
  FULLTEXT: 'fulltext_bloom',
  SKIPPING: 'bloom_filter',
  INVERTED: 'inverted',
};

const SEMANTIC_PREFIX = 'greptime.semantic.';
const SEMANTIC_COLUMNS = ['signal_type', 'source', 'pipeline', 'metadata_quality'];

function semanticsOf(source: SystemSource) {
  return relationsOf(source).flatMap(({ database, table }) => {
    const options = Object.entries(table?.options ?? {})
      .filter(([name]) => name.startsWith(SEMANTIC_PREFIX))
      .map(
        ([name, value]) =>
          [name.slice(SEMANTIC_PREFIX.length).replace(/^metric\.(?=metadata_quality$)/, ''), value] as const,
      )
      .sort();
    return table && options.length > 0 ? [{ database, table, options: new Map(options) }] : [];
  });
}

/** The information_schema tables that describe databases, columns, keys and views. */
export const schemaTables: Record<string, SystemTable> = {
  schemata: systemTable(({ catalog }: SystemSource) => databasesOf(catalog), {
    catalog_name: text(CATALOG_NAME),
    schema_name: text(({ name }) => name),
    default_character_set_name: text(CHARACTER_SET),
    default_collation_name: text(COLLATION),
    sql_path: optionalText(),
    options: optionalText(({ options }) => databaseOptionLines(options)),
  }),

  columns: systemTable(describedColumns, {
    table_catalog: text(CATALOG_NAME),
    table_schema: text(({ relation }) => relation.database),
    table_name: text(({ relation }) => relation.name),
    column_name: text(({ name }) => name),
    ordinal_position: required(types.int64, ({ position }) => position),
    character_maximum_length: optional(types.int64, ({ type }) => (type.kind === 'string' ? MAX_TEXT_LENGTH : null)),
    character_octet_length: optional(types.int64, ({ type }) => (type.kind === 'string' ? MAX_TEXT_LENGTH : null)),
    numeric_precision: optional(types.int64, ({ type }) =>
      type.kind === 'decimal' ? type.precision : digitsByKind[type.kind],
    ),
    numeric_scale: optional(types.int64, ({ type }) => scaleOf(type)),
    datetime_precision: optional(types.int64, ({ type }) =>
      type.kind === 'timestamp' ? FRACTION_DIGITS[type.unit] : null,
    ),
    character_set_name: optionalText(({ type }) => (type.kind === 'string' ? CHARACTER_SET : null)),
    collation_name: optionalText(({ type }) => (type.kind === 'string' ? COLLATION : null)),
    column_key: text(({ role }) => COLUMN_KEYS[role]),
    extra: text(''),
    privileges: text('select,insert'),
    generation_expression: text(''),
    greptime_data_type: text(({ type }) => typeName(type)),
    data_type: text(({ type, isMysql }) =>
      isMysql ? mysqlTypeName(type).replace(/[( ].*/, '') : sqlTypeName(type).toLowerCase(),
    ),
    semantic_type: text(({ role }) => SEMANTIC_TYPES[role]),
    column_default: optionalText((column) => column.default),
    is_nullable: text(({ nullable }) => (nullable ? 'YES' : 'NO')),
    column_type: text(({ type, isMysql }) => (isMysql ? mysqlTypeName(type) : sqlTypeName(type).toLowerCase())),
    column_comment: optionalText(({ comment }) => comment),
    srs_id: optional(types.int64),
  }),

  key_column_usage: systemTable(keysOf, {
    constraint_catalog: text('def'),
    constraint_schema: text(({ relation }) => relation.database),
    constraint_name: text(({ name }) => name),
    table_catalog: text('def'),
    real_table_catalog: text(CATALOG_NAME),
    table_schema: text(({ relation }) => relation.database),
    table_name: text(({ relation }) => relation.name),
    column_name: text(({ column }) => column.name),
    ordinal_position: required(types.uint32, ({ position }) => position),
    position_in_unique_constraint: optional(types.uint32),
    referenced_table_schema: optionalText(),
    referenced_table_name: optionalText(),
    referenced_column_name: optionalText(),
  }),

  table_constraints: systemTable((source: SystemSource) => keysOf(source).filter(({ position }) => position === 1), {
    constraint_catalog: text('def'),
    constraint_schema: text(({ relation }) => relation.database),
    constraint_name: text(({ name }) => name),
    table_schema: text(({ relation }) => relation.database),
    table_name: text(({ relation }) => relation.name),
    constraint_type: text(({ kind }) => (kind === 'PRIMARY' ? 'PRIMARY KEY' : 'TIME INDEX')),
    enforced: text('YES'),
  }),

  statistics: systemTable((source: SystemSource) => relationsOf(source).flatMap(indexesOf), {
    table_catalog: text(CATALOG_NAME),
    table_schema: text(({ relation }) => relation.database),
    table_name: text(({ relation }) => relation.name),
    non_unique: required(types.int64, ({ kind }) => (kind === 'PRIMARY' ? 0 : 1)),
    index_schema: text(({ relation }) => relation.database),
    index_name: text(({ name }) => name),
    seq_in_index: required(types.int64, ({ position }) => position),
    column_name: text(({ column }) => column.name),
    collation: optionalText('A'),
    cardinality: optional(types.int64),
    sub_part: optional(types.int64),
    packed: optionalText(),
    nullable: text(({ column }) => (column.nullable ? 'YES' : '')),
    index_type: text(({ kind }) => kind),
    comment: text(''),
    index_comment: text(''),
    is_visible: text('YES'),
    expression: optionalText(),
    greptime_index_type: optionalText(({ kind }) => indexStructures[kind]),
  }),

  views: systemTable((source: SystemSource) => relationsOf(source).filter(({ view }) => view), {
    table_catalog: text(CATALOG_NAME),
    table_schema: text(({ database }) => database),
    table_name: text(({ name }) => name),
    view_definition: text(({ view }) => view?.definition),
    check_option: optionalText(),
    is_updatable: optional(types.boolean, false),
    definer: optionalText(),
    security_type: optionalText(),
    character_set_client: optionalText(CHARACTER_SET),
    collation_connection: optionalText(COLLATION),
  }),

  table_semantics: systemTable(semanticsOf, {
    table_catalog: text(CATALOG_NAME),
    table_schema: text(({ database }) => database),
    table_name: text(({ table }) => table.name),
    table_id: required(types.uint32, ({ table }) => table.id),
    signal_type: optionalText(({ options }) => options.get('signal_type')),
    source: optionalText(({ options }) => options.get('source')),
    pipeline: optionalText(({ options }) => options.get('pipeline')),
    metadata_quality: optionalText(({ options }) => options.get('metadata_quality')),
    semantic_options: optionalText(({ options }) => {
      const others = [...options].filter(([name]) => !SEMANTIC_COLUMNS.includes(name));
      return others.length > 0 ? JSON.stringify(Object.fromEntries(others)) : null;
    }),
  }),
};
