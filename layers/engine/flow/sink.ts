import { addColumns } from '../catalog/add-columns.ts';
import type { Allocator } from '../catalog/catalog.ts';
import type { ColumnSpec } from '../catalog/columns.ts';
import { draftTable, type TableSpec } from '../catalog/create-table.ts';
import { CatalogDraft } from '../catalog/draft.ts';
import type { CatalogObject, Column, Database, FlowInstallation, Table } from '../catalog/objects.ts';
import type { CatalogState } from '../catalog/state.ts';
import { findColumn, mergeModeOf, roleOf } from '../catalog/table.ts';
import { failure } from '../errors/error.ts';
import { isNumeric } from '../values/cast.ts';
import { type DataType, type NamedType, typeName, types } from '../values/data-type.ts';
import type { BoundFlow } from './analysis/bind.ts';
import { identifyingColumns } from './analysis/identity.ts';

export const UPDATE_COLUMN = 'update_at';
/** The time index of a sink whose rows have no time. It is always 0. */
export const PLACEHOLDER_COLUMN = '__ts_placeholder';

export type SinkMapping = FlowInstallation['mapping'];

/** The table that holds exactly the query's rows. */
export function sinkSpec(database: Database, name: string, bound: BoundFlow): TableSpec {
  const { columns, root, following, sources, supplied } = bound;
  const identifying = identifyingColumns(root.plan);
  const isKey = (index: number) => identifying.has(root.columns[index]!.id);
  const times = [...columns.keys()].filter((index) => columns[index]!.type.kind === 'timestamp');
  const shape = 'scheduled' in following ? undefined : following;
  const time = shape ? (shape.windowOutput ?? times.find(isKey)) : times[0];
  const specs: ColumnSpec[] = columns.map(({ name, type }) => ({
    name,
    type: type.kind === 'null' ? types.string : type,
  }));
  const millisecond = types.timestamp('millisecond');
  if (!supplied && !columns.some((column) => column.name === UPDATE_COLUMN))
    specs.push({ name: UPDATE_COLUMN, type: millisecond });
  if (time === undefined) specs.push({ name: PLACEHOLDER_COLUMN, type: millisecond });
  // Equal rows of a log are separate events, and a key would merge them.
  const isLog = shape?.method.kind === 'rowwise' && mergeModeOf(sources[0]!) === 'append';
  const isTag = (index: number) => isKey(index) && (shape !== undefined || !times.includes(index));
  return {
    database,
    name,
    columns: specs,
    primaryKey: columns.flatMap((column, index) => (index !== time && isTag(index) ? column.name : [])),
    timeIndex: time === undefined ? PLACEHOLDER_COLUMN : columns[time]!.name,
    options: isLog ? { append_mode: 'true' } : {},
  };
}

export function createSink(catalog: CatalogState, allocator: Allocator, spec: TableSpec): readonly CatalogObject[] {
  const table = draftTable(new CatalogDraft(catalog), allocator, spec);
  // Upstream marks its sinks with an option of this name, which is not the table's own comment.
  return [{ ...table, options: { ...table.options, comment: 'Auto created table by flow engine' } }];
}

/** Adds those of `names` that the sink lacks, as a new sink would have them. */
export function widenSink(
  catalog: CatalogState,
  sink: Table,
  names: readonly string[],
  specOf: () => TableSpec,
): readonly CatalogObject[] {
  const missing = names.filter((name) => !findColumn(sink, name));
  if (missing.length === 0) return [];
  const { columns, primaryKey } = specOf();
  const added = columns.filter(({ name }) => missing.includes(name));
  return (
    addColumns(
      catalog,
      sink,
      added.map((column) => ({ ...column, tag: primaryKey.includes(column.name) })),
    ).put ?? []
  );
}

/** Columns go by name where the sink has the name, and the others in order. */
export function mapToSink(outputs: readonly NamedType[], sink: Table): SinkMapping {
  const named = new Set(outputs.map(({ name }) => name));
  const free = sink.columns.filter(
    ({ name }) => !named.has(name) && name !== UPDATE_COLUMN && name !== PLACEHOLDER_COLUMN,
  );
  if (named.size < outputs.length) throw mismatch(sink, 'the query gives two columns one name');
  const mapping = outputs.map((output): SinkMapping[number] => {
    const column = findColumn(sink, output.name) ?? free.shift();
    if (!column) throw mismatch(sink, `it has no column for the query's "${output.name}"`);
    checkFits(output, column, sink);
    return [output.name, column.id];
  });
  const needed = free.find((column) => needsValue(sink, column));
  if (needed) throw mismatch(sink, `the query has no column for its "${needed.name}"`);
  return mapping;
}

export function checkFits(output: NamedType, column: Column, sink: Table): void {
  const family = (type: DataType) => {
    if (isNumeric(type)) return 'number';
    return type.kind === 'date' ? 'timestamp' : type.kind === 'json' ? 'string' : type.kind;
  };
  if (output.type.kind === 'null' || family(output.type) === family(column.type)) return;
  const [wanted, given] = [typeName(column.type), typeName(output.type)];
  throw mismatch(sink, `its column "${column.name}" is ${wanted}, and the query's "${output.name}" is ${given}`);
}

/** A timestamp that the query leaves out gets the time of the update. */
function needsValue(sink: Table, column: Column): boolean {
  const role = roleOf(sink, column);
  if (column.default || (column.type.kind === 'timestamp' && role !== 'tag')) return false;
  // Several flows can each fill some fields of a `last_non_null` table.
  return role === 'tag' || !column.nullable || mergeModeOf(sink) !== 'last_non_null';
}

function mismatch(sink: Table, problem: string): Error {
  return failure('EngineExecuteQuery', `The flow does not fit its sink "${sink.name}": ${problem}`);
}
