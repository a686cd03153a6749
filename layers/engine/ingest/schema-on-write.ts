import { type AddedColumn, draftColumns } from '../catalog/add-columns.ts';
import type { Allocator } from '../catalog/catalog.ts';
import { draftTable, type TableSpec } from '../catalog/create-table.ts';
import { CatalogDraft } from '../catalog/draft.ts';
import { isPhysicalTable } from '../catalog/metric-engine.ts';
import type { Database, Options, Table } from '../catalog/objects.ts';
import { withDatabaseOptions } from '../catalog/options.ts';
import type { CatalogChange, CatalogState } from '../catalog/state.ts';
import { failure, MillraceError } from '../errors/error.ts';
import { type TimeUnit, types } from '../values/data-type.ts';
import { excerpt, type NamedBatch, type NamedColumn, refusal, rowOf } from './named-batch.ts';

const DEFAULT_TIME_INDEX = 'greptime_timestamp';

export interface SchemaPolicy {
  readonly database: string;
  /** Refuse what would need a new table or column. */
  readonly fixedSchema?: boolean | undefined;
  readonly newTables: {
    readonly timeUnit: TimeUnit;
    readonly options: Options;
    /** The protocol's own merge mode, for where neither `options` nor the database has a say. */
    readonly mergeMode?: 'last_non_null' | undefined;
  };
}

/** The table of each batch, or undefined if a table or a column is missing. */
export function fittingTables(
  state: CatalogState,
  batches: readonly NamedBatch[],
  policy: SchemaPolicy,
): Table[] | undefined {
  const database = state.database(policy.database);
  const tables: Table[] = [];
  for (const batch of batches) {
    const table = findTable(state, database, batch);
    if (!table || missingColumns(table, batch).length > 0) return undefined;
    tables.push(table);
  }
  return tables;
}

/** The change that adds what is missing, if anything is. It has no other effect, so a lost race can repeat it. */
export function extendSchema(
  state: CatalogState,
  allocator: Allocator,
  batches: readonly NamedBatch[],
  policy: SchemaPolicy,
): CatalogChange | undefined {
  const database = state.database(policy.database);
  const draft = new CatalogDraft(state);
  for (const batch of batches) {
    const table = findTable(draft, database, batch);
    const missing = missingColumns(table, batch);
    if (table && missing.length === 0) continue;
    const row = table ? rowOf(missing[0]!, 0) : 0;
    if (policy.fixedSchema) throw fixedSchemaRefusal(batch, table && missing[0]);
    try {
      if (table) draftColumns(draft, table, missing.map(specOf));
      else draftTable(draft, allocator, tableSpec(database, batch.table, missing, policy));
    } catch (error) {
      // The catalog's rules do not know where in the request a name stood.
      throw error instanceof MillraceError ? failure(error.status, `${batch.locate(row)}: ${error.message}`) : error;
    }
  }
  return draft.change();
}

function findTable(
  catalog: Pick<CatalogState, 'findRelation'>,
  database: Database,
  batch: NamedBatch,
): Table | undefined {
  const relation = catalog.findRelation(database, batch.table);
  if (relation?.kind === 'view') throw refusal(batch, 0, `${excerpt(batch.table)} is a view; write to a table`);
  if (relation && isPhysicalTable(relation)) {
    throw refusal(
      batch,
      0,
      `${excerpt(batch.table)} is a physical table of the metric engine; write to its logical tables`,
    );
  }
  return relation;
}

/** The first column of each name that `table` lacks. */
function missingColumns(table: Table | undefined, batch: NamedBatch): NamedColumn[] {
  const known = new Set(table ? table.columns.map(({ name }) => name) : [DEFAULT_TIME_INDEX]);
  return batch.columns.filter(({ name }) => !known.has(name) && known.add(name));
}

function specOf({ name, role, vector }: NamedColumn): AddedColumn {
  return { name, type: vector.type, tag: role === 'tag' };
}

function tableSpec(
  database: Database,
  name: string,
  columns: readonly NamedColumn[],
  { newTables }: SchemaPolicy,
): TableSpec {
  const tags = columns.filter(({ role }) => role === 'tag');
  const fields = columns.filter(({ role }) => role === 'field');
  const options = { ...withDatabaseOptions(newTables.options, database.options) };
  if (newTables.mergeMode) options.merge_mode ??= options.append_mode === 'true' ? 'last_row' : newTables.mergeMode;
  return {
    database,
    name,
    columns: [
      ...[...tags, ...fields].map(specOf),
      { name: DEFAULT_TIME_INDEX, type: types.timestamp(newTables.timeUnit) },
    ],
    primaryKey: tags.map((tag) => tag.name),
    timeIndex: DEFAULT_TIME_INDEX,
    options,
  };
}

function fixedSchemaRefusal(batch: NamedBatch, column: NamedColumn | undefined): Error {
  const [table, because] = [excerpt(batch.table), 'and auto_create_table is false'];
  if (!column) return failure('TableNotFound', `${batch.locate(0)}: there is no table ${table}, ${because}`);
  const place = batch.locate(rowOf(column, 0));
  return failure('TableColumnNotFound', `${place}: table ${table} has no column ${excerpt(column.name)}, ${because}`);
}
