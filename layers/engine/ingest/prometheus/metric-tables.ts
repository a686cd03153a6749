import { draftColumns } from '../../catalog/add-columns.ts';
import type { Allocator } from '../../catalog/catalog.ts';
import { draftTable } from '../../catalog/create-table.ts';
import type { CatalogDraft } from '../../catalog/draft.ts';
import { isPhysicalTable } from '../../catalog/metric-engine.ts';
import type { Column, Database, Options, Table } from '../../catalog/objects.ts';
import type { CatalogState } from '../../catalog/state.ts';
import { columnById, findColumn, roleOf, timeUnitOf } from '../../catalog/table.ts';
import { failure } from '../../errors/error.ts';
import { excerpt } from '../../errors/excerpt.ts';
import { typeName, types } from '../../values/data-type.ts';
import { convertTime, storableTimes } from '../../values/time-range.ts';
import { DEFAULT_TIME_INDEX } from '../schema-on-write.ts';
import type { Shape } from './series.ts';

const DEFAULT_PHYSICAL_TABLE = 'greptime_physical_table';
const VALUE_COLUMN = 'greptime_value';

export interface MetricPolicy {
  readonly database: string;
  /** Holds the metrics that have no table yet. */
  readonly physicalTable?: string | undefined;
  /** Refuse what would need a new table or column. */
  readonly fixedSchema?: boolean | undefined;
  /** For a physical table that the request creates. */
  readonly tableOptions: Options;
}

/** Where the series of one shape are stored. */
export interface Placement {
  readonly table: Table;
  /** The table whose files hold the rows: `table` itself, unless that is a logical table. */
  readonly physical: Table;
  readonly valueColumn: number;
  /** The column of each of the shape's labels, then those of `defaults`. */
  readonly labelColumns: readonly number[];
  /** The values of the tags that the shape lacks and that have a default. */
  readonly defaults: readonly string[];
  /** The farthest from 1970, in milliseconds, that the time index reaches. */
  readonly timeLimit: number;
}

/** Undefined if a table or a column has to be made first; a text if the series cannot be stored, saying why. */
export function place(state: CatalogState, defaultDatabase: string, shape: Shape): Placement | string | undefined {
  if (shape.defect) return shape.defect;
  const database = state.findDatabase(shape.database ?? defaultDatabase);
  if (!database) return `There is no database ${excerpt(shape.database!)}; CREATE DATABASE makes one`;
  const table = state.findRelation(database, shape.metric);
  if (!table) return undefined;
  const name = excerpt(table.name);
  if (table.kind === 'view') return `${name} is a view; rename it or the metric`;
  if (isPhysicalTable(table)) return `${name} is a physical table of the metric engine; rename the metric`;
  const value = valueColumnOf(table);
  if (!value) return `The table ${name} has no field ${VALUE_COLUMN} of type Float64, nor one such field alone`;

  const labels = shape.labelNames.map((label) => findColumn(table, label));
  for (const column of labels) {
    if (!column || (roleOf(table, column) === 'tag' && column.type.kind === 'string')) continue;
    const its = `${roleOf(table, column)} column of type ${typeName(column.type)}`;
    return `${excerpt(column.name)} is a ${its} in ${name}, so it cannot be a label; rename the label`;
  }
  const others = table.columns.filter((c) => c !== value && c.id !== table.timeIndex && !labels.includes(c));
  const required = others.find((column) => !column.nullable && !column.default);
  if (required) return `The column ${excerpt(required.name)} of ${name} is NOT NULL, and a series has no such label`;
  if (labels.includes(undefined)) return undefined;

  const defaulted = others.filter((column) => roleOf(table, column) === 'tag' && defaultText(column) !== undefined);
  const unit = timeUnitOf(table);
  return {
    table,
    physical: state.physicalTableOf(table),
    valueColumn: value.id,
    labelColumns: [...labels, ...defaulted].map((column) => column!.id),
    defaults: defaulted.map((column) => defaultText(column)!),
    timeLimit: Number(convertTime(storableTimes(unit).max, unit, 'millisecond')),
  };
}

function defaultText({ type, default: rule }: Column): string | undefined {
  return type.kind === 'string' && rule?.kind === 'value' ? (rule.value ?? undefined) : undefined;
}

function valueColumnOf(table: Table): Column | undefined {
  const fields = table.columns.filter((column) => column.type.kind === 'float64' && roleOf(table, column) === 'field');
  return fields.length === 1 ? fields[0] : fields.find(({ name }) => name === VALUE_COLUMN);
}

/** Makes the table or the tags that `shape` lacks. Throws if the catalog's rules, or the policy, forbid that. */
export function draftShape(
  draft: CatalogDraft,
  allocator: Allocator,
  database: Database,
  shape: Shape,
  policy: MetricPolicy,
): void {
  const table = draft.findRelation(database, shape.metric);
  // `place` says what is wrong with anything else of that name.
  if (table && (table.kind === 'view' || isPhysicalTable(table))) return;
  const tags = (table ? shape.labelNames.filter((name) => !findColumn(table, name)) : shape.labelNames).map((name) => ({
    name,
    type: types.string,
    tag: true,
  }));
  if (table && tags.length === 0) return;
  if (policy.fixedSchema) {
    const missing = table ? `Its table has no column ${excerpt(tags[0]!.name)}` : 'It has no table';
    throw failure('InvalidArguments', `${missing}, and auto_create_table is false`);
  }
  if (table) {
    draftColumns(draft, table, tags);
    return;
  }
  const physical = physicalTableFor(draft, allocator, database, shape, policy);
  const value = valueColumnOf(physical);
  if (!value)
    throw failure('InvalidArguments', `${excerpt(physical.name)} has no field ${VALUE_COLUMN} of type Float64`);
  const time = columnById(physical, physical.timeIndex);
  draftTable(draft, allocator, {
    database,
    name: shape.metric,
    engine: 'metric',
    columns: [...tags, ...[value, time].map(({ name, type }) => ({ name, type }))],
    primaryKey: shape.labelNames,
    timeIndex: time.name,
    options: { on_physical_table: physical.name },
  });
}

function physicalTableFor(
  draft: CatalogDraft,
  allocator: Allocator,
  database: Database,
  shape: Shape,
  policy: MetricPolicy,
): Table {
  const name = shape.physicalTable ?? policy.physicalTable ?? DEFAULT_PHYSICAL_TABLE;
  const existing = draft.findRelation(database, name);
  if (existing?.kind === 'table' && isPhysicalTable(existing)) return existing;
  if (existing) throw failure('InvalidArguments', `${excerpt(name)} is not a physical table of the metric engine`);
  return draftTable(draft, allocator, {
    database,
    name,
    engine: 'metric',
    columns: [
      { name: DEFAULT_TIME_INDEX, type: types.timestamp('millisecond') },
      { name: VALUE_COLUMN, type: types.float64 },
    ],
    primaryKey: [],
    timeIndex: DEFAULT_TIME_INDEX,
    options: { ...policy.tableOptions, physical_metric_table: '' },
  });
}
