import { type AddedColumn, draftColumns } from '../catalog/add-columns.ts';
import type { Allocator } from '../catalog/catalog.ts';
import { MAX_COLUMNS } from '../catalog/columns.ts';
import { draftTable, type TableSpec } from '../catalog/create-table.ts';
import { CatalogDraft } from '../catalog/draft.ts';
import { isPhysicalTable } from '../catalog/metric-engine.ts';
import type { Database, Options, Table, View } from '../catalog/objects.ts';
import { withDatabaseOptions } from '../catalog/options.ts';
import type { CatalogChange, CatalogState } from '../catalog/state.ts';
import { findColumn } from '../catalog/table.ts';
import { failure, MillraceError } from '../errors/error.ts';
import { excerpt } from '../errors/excerpt.ts';
import { type TimeUnit, types } from '../values/data-type.ts';
import { groupBy } from '../values/group-by.ts';
import { type NamedBatch, refusal, rowOf } from './named-batch.ts';
import { inferredType, widenedTable } from './widening.ts';

export const DEFAULT_TIME_INDEX = 'greptime_timestamp';

const FIXED = 'and auto_create_table is false';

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

/** The table of each batch, or undefined if a table or a column is missing or has to be widened. */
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
    if (!policy.fixedSchema && widenedTable(table, batch) !== table) return undefined;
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
    const found = findTable(draft, database, batch);
    const table = found && !policy.fixedSchema ? widenedTable(found, batch) : found;
    if (table && table !== found) draft.put(table);
    const missing = missingColumns(table, batch);
    if (table && missing.length === 0) continue;
    const row = table ? firstRowWith(batch, missing[0]!) : 0;
    if (policy.fixedSchema) throw fixedSchemaRefusal(batch, table && missing[0]);
    try {
      if (table) draftColumns(draft, table, missing);
      else draftTable(draft, allocator, tableSpec(database, batch, missing, policy));
    } catch (error) {
      // The catalog's rules do not know where in the request a name stood.
      throw error instanceof MillraceError ? failure(error.status, `${batch.locate(row)}: ${error.message}`) : error;
    }
  }
  return draft.change();
}

/** The table that each batch would go to if `extendSchema`'s change were committed. */
export function trialTables(state: CatalogState, batches: readonly NamedBatch[], policy: SchemaPolicy): Table[] {
  let { nextId } = state;
  const change = extendSchema(state, { newId: () => nextId++, now: 0, lanes: 1 }, batches, policy);
  const trial = change ? state.after([{ ...change, nextId }]) : state;
  return batches.map((batch) => findTable(trial, trial.database(policy.database), batch)!);
}

/** Undefined for a view too. */
export function storedTable(state: CatalogState, database: string, name: string): Table | undefined {
  const relation = state.findRelation(state.database(database), name);
  return relation?.kind === 'table' ? relation : undefined;
}

function findTable(
  catalog: Pick<CatalogState, 'findRelation'>,
  database: Database,
  batch: NamedBatch,
): Table | undefined {
  const relation = catalog.findRelation(database, batch.table);
  const obstacle = relation && obstacleIn(relation, batch);
  if (obstacle) throw refusal(batch, 0, obstacle);
  return relation as Table | undefined;
}

/** Why `relation` can take none of the batch's rows. */
function obstacleIn(relation: Table | View, { table, layout }: NamedBatch): string | undefined {
  if (relation.kind === 'view') return `${excerpt(table)} is a view; write to a table`;
  if (isPhysicalTable(relation)) {
    return `${excerpt(table)} is a physical table of the metric engine; write to its logical tables`;
  }
  const namesake = layout && findColumn(relation, layout.timeIndex);
  if (!namesake || namesake.id === relation.timeIndex) return undefined;
  const reason = `${excerpt(namesake.name)} is a column of ${excerpt(table)} but not its time index`;
  return `${reason}; write to another table, or take the time from another field`;
}

/** Why none of the batch's rows can be stored, whatever they hold. */
export function tableObstacle(state: CatalogState, batch: NamedBatch, policy: SchemaPolicy): string | undefined {
  const relation = state.findRelation(state.database(policy.database), batch.table);
  if (relation) return obstacleIn(relation, batch);
  return policy.fixedSchema ? `there is no table ${excerpt(batch.table)}, ${FIXED}` : undefined;
}

/** The columns that the batch needs and its table cannot get, each with the reason. */
export function forbiddenColumns(table: Table, batch: NamedBatch, { fixedSchema }: SchemaPolicy): Map<string, string> {
  const room = fixedSchema ? 0 : MAX_COLUMNS - table.columns.length;
  const because = fixedSchema ? FIXED : `and cannot have more than ${MAX_COLUMNS}`;
  return new Map(
    missingColumns(table, batch)
      .slice(room)
      .map(({ name }) => [name, `table ${excerpt(table.name)} has no column ${excerpt(name)}, ${because}`]),
  );
}

/** What `table` lacks, in order. A new table also lacks its layout's time index. */
function missingColumns(table: Table | undefined, { layout, columns }: NamedBatch): AddedColumn[] {
  const known = new Set(table?.columns.map(({ name }) => name));
  if (table && layout) known.add(layout.timeIndex);
  if (!table && !layout) known.add(DEFAULT_TIME_INDEX);
  const declared = layout?.columns.filter(({ name }) => !known.has(name) && known.add(name)) ?? [];
  const sent = groupBy(
    columns.filter(({ name }) => !known.has(name)),
    ({ name }) => name,
  );
  const others = [...sent].map(([name, parts]): AddedColumn => {
    const { role, vector, inferred } = parts[0]!;
    return { name, tag: role === 'tag', ...(inferred ? inferredType(parts) : { type: vector.type }) };
  });
  return [...declared, ...others];
}

function firstRowWith(batch: NamedBatch, { name }: AddedColumn): number {
  const sent = batch.columns.find((column) => column.name === name);
  return sent ? rowOf(sent, 0) : 0;
}

function tableSpec(
  database: Database,
  { table: name, layout }: NamedBatch,
  columns: readonly AddedColumn[],
  { newTables }: SchemaPolicy,
): TableSpec {
  const tags = columns.filter(({ tag }) => tag);
  const fields = columns.filter(({ tag }) => !tag);
  const options = { ...withDatabaseOptions(newTables.options, database.options) };
  if (newTables.mergeMode) options.merge_mode ??= options.append_mode === 'true' ? 'last_row' : newTables.mergeMode;
  return {
    database,
    name,
    columns: layout
      ? columns
      : [...tags, ...fields, { name: DEFAULT_TIME_INDEX, type: types.timestamp(newTables.timeUnit) }],
    primaryKey: tags.map((tag) => tag.name),
    timeIndex: layout?.timeIndex ?? DEFAULT_TIME_INDEX,
    partitioning: layout?.partitioning,
    options,
  };
}

function fixedSchemaRefusal(batch: NamedBatch, column: AddedColumn | undefined): Error {
  const table = excerpt(batch.table);
  if (!column) return failure('TableNotFound', `${batch.locate(0)}: there is no table ${table}, ${FIXED}`);
  const place = batch.locate(firstRowWith(batch, column));
  return failure('TableColumnNotFound', `${place}: table ${table} has no column ${excerpt(column.name)}, ${FIXED}`);
}
