import { failure } from '../errors/error.ts';
import { convertTime } from '../values/time-range.ts';
import { type ColumnSpec, checkColumnCount, newColumn, requireColumn } from './columns.ts';
import { CatalogDraft } from './draft.ts';
import { extendLogicalTable, isMetricColumn, isPhysicalTable } from './metric-engine.ts';
import type { Column, Table } from './objects.ts';
import type { CatalogChange, CatalogState } from './state.ts';

export interface AddedColumn extends ColumnSpec {
  /** Whether it joins the end of the primary key. */
  readonly tag?: boolean | undefined;
  /** Last unless stated. */
  readonly position?: 'first' | { readonly after: string } | undefined;
}

/** `now`, in epoch milliseconds, is only needed for a column that defaults to the current time. */
export function addColumns(
  state: CatalogState,
  table: Table,
  specs: readonly AddedColumn[],
  now?: number,
): CatalogChange {
  const draft = new CatalogDraft(state);
  draftColumns(draft, table, specs, now);
  return draft.change()!;
}

/** As `addColumns`, as one step of a larger change. */
export function draftColumns(draft: CatalogDraft, { id }: Table, specs: readonly AddedColumn[], now?: number): Table {
  const table = draft.table(id);
  checkColumnCount(table.name, table.columns.length + specs.length);
  const names = new Set(table.columns.map(({ name }) => name));
  const added = specs.map((spec, index) => {
    if (names.has(spec.name)) {
      throw failure('TableColumnExists', `Table "${table.name}" already has a column "${spec.name}"`);
    }
    names.add(spec.name);
    return { spec, column: addedColumn(table, table.nextColumnId + index, spec, now) };
  });
  if (table.physicalTableId !== undefined) {
    const logical = added.map(({ spec, column }) => ({ column, role: spec.tag ? 'tag' : 'field' }) as const);
    return extendLogicalTable(draft, table, logical);
  }
  const columns = [...table.columns];
  for (const { spec, column } of added) columns.splice(placeOf({ name: table.name, columns }, spec), 0, column);
  return draft.put({
    ...table,
    columns,
    primaryKey: [...table.primaryKey, ...added.filter(({ spec }) => spec.tag).map(({ column }) => column.id)],
    schemaVersion: table.schemaVersion + (added.some(({ column }) => column.initial) ? 1 : 0),
    nextColumnId: table.nextColumnId + specs.length,
  });
}

function placeOf(table: Pick<Table, 'name' | 'columns'>, { position }: AddedColumn): number {
  if (position === undefined) return table.columns.length;
  return position === 'first' ? 0 : table.columns.indexOf(requireColumn(table, position.after)) + 1;
}

function addedColumn(table: Table, id: number, spec: AddedColumn, now: number | undefined): Column {
  const column = newColumn(id, spec);
  const value = initialValue(column, now);
  const refuse = (reason: string) => failure('InvalidArguments', `Column "${spec.name}" cannot be added: ${reason}`);
  if (isPhysicalTable(table) && isMetricColumn(spec.name)) throw refuse('the metric engine keeps that name for itself');
  if (table.physicalTableId !== undefined && spec.position) {
    throw refuse("a logical table's columns are in the order of their names, so leave out FIRST or AFTER");
  }
  if (value === null) {
    if (!column.nullable) throw refuse('it is NOT NULL, so it needs a DEFAULT for the rows already there');
    return column;
  }
  if (table.engine === 'metric') throw refuse('tables of the metric engine share their rows, so it takes no default');
  return { ...column, initial: { before: table.schemaVersion + 1, value } };
}

function initialValue({ default: fallback, type, name }: Column, now: number | undefined): string | null {
  if (fallback?.kind !== 'now') return fallback?.value ?? null;
  if (now === undefined || type.kind !== 'timestamp') throw failure('Internal', `No time was given for "${name}"`);
  return String(convertTime(BigInt(now), 'millisecond', type.unit));
}
