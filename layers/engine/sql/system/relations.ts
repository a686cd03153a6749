import { INDEX_KINDS } from '../../catalog/indexes.ts';
import { INFORMATION_SCHEMA } from '../../catalog/names.ts';
import type { Options, Table, View } from '../../catalog/objects.ts';
import type { CatalogState } from '../../catalog/state.ts';
import { type Role, roleOf } from '../../catalog/table.ts';
import type { SystemColumn, SystemSource, SystemTable } from './system-table.ts';

export interface DescribedColumn extends SystemColumn {
  readonly role: Role;
  readonly default?: string | undefined;
  readonly comment?: string | undefined;
}

/** A table, a view or a system table, as `SHOW`, `DESC` and information_schema see it. */
export interface Relation {
  readonly database: string;
  readonly name: string;
  readonly type: 'BASE TABLE' | 'VIEW' | 'LOCAL TEMPORARY';
  /** Empty for a view, whose columns are only known once it is bound. */
  readonly columns: readonly DescribedColumn[];
  readonly table?: Table;
  readonly view?: View;
}

export function byName<T extends { readonly name: string }>(a: T, b: T): number {
  return a.name < b.name ? -1 : Number(a.name > b.name);
}

export function databasesOf(catalog: CatalogState): { name: string; options: Options }[] {
  return [...catalog.all('database'), { name: INFORMATION_SCHEMA, options: {} }].sort(byName);
}

export function describeStored(catalog: CatalogState, stored: Table | View): Relation {
  const named = { database: catalog.databaseOf(stored).name, name: stored.name };
  if (stored.kind === 'view') return { ...named, type: 'VIEW', columns: [], view: stored };
  const columns = stored.columns.map((column) => ({
    ...column,
    role: roleOf(stored, column),
    default: column.default?.text,
  }));
  return { ...named, type: 'BASE TABLE', columns, table: stored };
}

export function describeSystem(database: string, name: string, table: SystemTable<never>): Relation {
  const columns = table.columns.map(
    (column): DescribedColumn => ({ ...column, role: column.name === table.primaryKey ? 'tag' : 'field' }),
  );
  return { database, name, type: 'LOCAL TEMPORARY', columns };
}

/** In the order of their names. A user's table hides a system table of the same name. */
export function relationsOf({
  catalog,
  systemTables,
  columnsOfView,
}: Pick<SystemSource, 'catalog' | 'systemTables' | 'columnsOfView'>): Relation[] {
  const stored = [...catalog.all('table'), ...catalog.all('view')].map((object): Relation => {
    const relation = describeStored(catalog, object);
    const columns = relation.view && columnsOfView?.(relation.view);
    return columns
      ? { ...relation, columns: columns.map((column) => ({ ...column, nullable: true, role: 'field' })) }
      : relation;
  });
  const system = [...systemTables].flatMap(([databaseName, tables]) => {
    const database = catalog.findDatabase(databaseName);
    return [...tables]
      .filter(([name]) => !database || !catalog.findRelation(database, name))
      .map(([name, table]) => describeSystem(databaseName, name, table));
  });
  return [...stored, ...system].sort(byName);
}

export interface IndexEntry {
  readonly relation: Relation;
  readonly name: string;
  readonly kind: 'PRIMARY' | 'TIME' | 'FULLTEXT' | 'SKIPPING' | 'INVERTED';
  readonly column: DescribedColumn;
  /** From 1. */
  readonly position: number;
}

/** One entry for each column of each key and index, in the order of the indexes' names. */
export function indexesOf(relation: Relation): IndexEntry[] {
  const { table, columns } = relation;
  const tags = table
    ? table.primaryKey.map((id) => columns[table.columns.findIndex((column) => column.id === id)]!)
    : columns.filter(({ role }) => role === 'tag');
  const entries = tags.map(
    (column, index): IndexEntry => ({ relation, name: 'PRIMARY', kind: 'PRIMARY', column, position: index + 1 }),
  );
  columns.forEach((column, index) => {
    if (column.role === 'time') entries.push({ relation, name: 'TIME INDEX', kind: 'TIME', column, position: 1 });
    for (const kind of INDEX_KINDS.filter((kind) => table?.columns[index]?.indexes?.[kind])) {
      const upper = kind.toUpperCase() as Uppercase<typeof kind>;
      entries.push({ relation, name: `${upper}_INDEX_${column.name}`, kind: upper, column, position: 1 });
    }
  });
  return entries.sort(byName);
}

export const COLUMN_KEYS: Readonly<Record<Role, string>> = { tag: 'PRI', field: '', time: 'TIME INDEX' };
