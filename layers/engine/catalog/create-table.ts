import { failure } from '../errors/error.ts';
import { typeName } from '../values/data-type.ts';
import type { Allocator } from './catalog.ts';
import { type ColumnSpec, checkColumnCount, newColumn, requireColumn } from './columns.ts';
import { CatalogDraft } from './draft.ts';
import { extendLogicalTable, isMetricColumn, isPhysicalTable } from './metric-engine.ts';
import { checkDistinct, checkName, nameTaken } from './names.ts';
import type { Database, Options, Table } from './objects.ts';
import type { GivenOptions } from './option-values.ts';
import { checkMergeMode, optionRule, readOptions, withDatabaseOptions } from './options.ts';
import { newPartitioning, type PartitioningSpec } from './partitions.ts';
import type { CatalogChange, CatalogState } from './state.ts';
import { columnById, mergeModeOf, roleOf } from './table.ts';

export interface TableSpec {
  /** As the catalog being changed has it. */
  readonly database: Database;
  readonly name: string;
  readonly columns: readonly ColumnSpec[];
  /** The names of the tags, in key order. */
  readonly primaryKey: readonly string[];
  readonly timeIndex: string;
  /** `mito` unless stated. */
  readonly engine?: Table['engine'] | undefined;
  readonly options?: GivenOptions | undefined;
  readonly partitioning?: PartitioningSpec | undefined;
}

export function createTable(state: CatalogState, allocator: Allocator, spec: TableSpec): CatalogChange {
  const draft = new CatalogDraft(state);
  draftTable(draft, allocator, spec);
  return draft.change()!;
}

/** As `createTable`, as one step of a larger change. */
export function draftTable(draft: CatalogDraft, allocator: Allocator, spec: TableSpec): Table {
  checkName('table', spec.name);
  if (draft.findRelation(spec.database, spec.name)) throw nameTaken(spec.database, spec.name);
  const { comment, ...options } = readOptions('table', spec.options ?? {});
  const table: Table = {
    kind: 'table',
    id: allocator.newId(),
    databaseId: spec.database.id,
    name: spec.name,
    engine: spec.engine ?? 'mito',
    ...schemaOf(spec),
    options,
    comment,
    lanes: [],
    schemaVersion: 1,
    nextColumnId: spec.columns.length + 1,
    createdAt: allocator.now,
  };
  checkEngine(table);
  if (options.on_physical_table !== undefined) return draftLogicalTable(draft, table, spec);

  const override: Options = options['compaction.type'] === undefined ? {} : { 'compaction.override': 'true' };
  const stored: Table = {
    ...table,
    options: withDatabaseOptions({ ...override, ...options }, spec.database.options),
    partitioning: partitioningOf(table, spec.partitioning),
  };
  checkMergeMode(stored.options);
  checkSpread(stored);
  return draft.put({ ...stored, lanes: draft.takeLanes(allocator.lanes, options.spread !== undefined) });
}

function schemaOf(spec: TableSpec): Pick<Table, 'columns' | 'primaryKey' | 'timeIndex'> {
  checkColumnCount(spec.name, spec.columns.length);
  const names = spec.columns.map(({ name }) => name);
  checkDistinct(names, `Table "${spec.name}"`);
  checkDistinct(spec.primaryKey, 'The primary key');
  const columns = spec.columns.map((column, index) =>
    newColumn(index + 1, column.name === spec.timeIndex ? { ...column, nullable: column.nullable ?? false } : column),
  );
  const named = (name: string) => requireColumn({ name: spec.name, columns }, name);
  const time = named(spec.timeIndex);
  if (time.type.kind !== 'timestamp') {
    throw failure('InvalidArguments', `The time index "${time.name}" must be a timestamp, not ${typeName(time.type)}`);
  }
  if (time.nullable) throw failure('InvalidArguments', `The time index "${time.name}" cannot be declared NULL`);
  if (spec.primaryKey.includes(time.name)) {
    throw failure('InvalidArguments', `Leave the time index "${time.name}" out of the primary key: it ends every key`);
  }
  return { columns, primaryKey: spec.primaryKey.map((name) => named(name).id), timeIndex: time.id };
}

function partitioningOf(table: Table, spec: PartitioningSpec | undefined): Table['partitioning'] {
  if (!spec) return undefined;
  const columns = spec.columns.map((name) => requireColumn(table, name));
  return newPartitioning(columns, spec.partitions);
}

function checkEngine({ engine, options, columns }: Table): void {
  const roles = ['physical_metric_table', 'on_physical_table'].filter((name) => options[name] !== undefined);
  if (engine === 'metric' && roles.length !== 1) {
    throw failure(
      'InvalidArguments',
      'A table of the metric engine takes exactly one of the options physical_metric_table and on_physical_table',
    );
  }
  const metricOnly = [...roles, 'index.type'].find((name) => options[name] !== undefined);
  if (engine !== 'metric' && metricOnly) {
    throw failure('InvalidArguments', `The option '${metricOnly}' needs ENGINE = metric`);
  }
  const reserved = engine === 'metric' && columns.find(({ name }) => isMetricColumn(name));
  if (reserved) {
    throw failure('InvalidArguments', `The metric engine keeps the column name "${reserved.name}" for itself`);
  }
}

function checkSpread(table: Table): void {
  if (table.options.spread !== 'partitions') return;
  if (!table.partitioning) {
    throw failure('InvalidArguments', "spread = 'partitions' needs PARTITION ON COLUMNS; or use spread = 'hash'");
  }
  const field = table.partitioning.columns.map((id) => columnById(table, id)).find((c) => roleOf(table, c) === 'field');
  if (field && mergeModeOf(table) !== 'append') {
    throw failure(
      'InvalidArguments',
      `A table that merges rows cannot be spread by the field "${field.name}", since an overwrite could land on ` +
        "another lane; partition it on tags, or set append_mode = 'true'",
    );
  }
}

function draftLogicalTable(draft: CatalogDraft, table: Table, spec: TableSpec): Table {
  const name = table.options.on_physical_table!;
  const physical = draft.findRelation(spec.database, name);
  if (!physical) {
    throw failure('TableNotFound', `Database "${spec.database.name}" has no physical table "${name}"; create it first`);
  }
  if (physical.kind !== 'table' || !isPhysicalTable(physical)) {
    throw failure('InvalidArguments', `"${name}" is not a physical table of the metric engine`);
  }
  const options = Object.entries(table.options).filter(([option, value]) => {
    if (optionRule('table', option).descriptive) return true;
    if (value === (physical.options[option] ?? spec.database.options[option])) return false;
    throw failure('InvalidArguments', `A logical table is stored in its physical table; set '${option}' on "${name}"`);
  });
  const rules = (partitions: PartitioningSpec['partitions'] = []) =>
    JSON.stringify(partitions.map(({ text }) => text).sort());
  if (
    spec.partitioning?.partitions.length &&
    rules(spec.partitioning.partitions) !== rules(physical.partitioning?.partitions)
  ) {
    throw failure('InvalidArguments', `A logical table has the partitions of "${name}"; repeat them or leave them out`);
  }
  return extendLogicalTable(
    draft,
    { ...table, columns: [], options: Object.fromEntries(options), physicalTableId: physical.id },
    table.columns.map((column) => ({ column, role: roleOf(table, column) })),
  );
}
