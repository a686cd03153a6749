import { INFORMATION_SCHEMA, PG_CATALOG } from '../../../catalog/names.ts';
import type { CatalogState } from '../../../catalog/state.ts';
import { mergeModeOf } from '../../../catalog/table.ts';
import { groupBy } from '../../../values/group-by.ts';
import { type DescribedColumn, indexesOf, type Relation, relationsOf } from '../relations.ts';
import type { SystemSource, SystemTable } from '../system-table.ts';

/** The one role that is listed: whoever asks. It owns everything. */
export const ROLE_OID = 10;
export const PG_CATALOG_OID = 11;
export const DEFAULT_COLLATION_OID = 100;
export const UTF8_ENCODING = 6;
export const ACCESS_METHODS = new Map(
  Object.entries({ heap: 2, btree: 403, inverted: 9001, skipping: 9002, fulltext: 9003 }),
);

const INFORMATION_SCHEMA_OID = 12;
/** Clients write these numbers into their queries. */
export const CLASS_OIDS = { pg_type: 1247, pg_attribute: 1249, pg_proc: 1255, pg_class: 1259, pg_namespace: 2615 };
const knownOids = new Map(Object.entries(CLASS_OIDS));
const FIRST_SYSTEM_OID = 12_000;
const FIRST_STORED_OID = 16_384;
const FIRST_INDEX_OID = 2 ** 30;

/** An object keeps its OID for life. The next two belong to its key's index and its key's constraint. */
export function oidOf({ id }: { readonly id: number }): number {
  return FIRST_STORED_OID + id * 3;
}

export interface Namespace {
  readonly oid: number;
  readonly name: string;
}

/** A row of pg_class: a table, a view or an index. */
export interface Class {
  readonly oid: number;
  readonly name: string;
  readonly namespace: Namespace;
  readonly kind: 'r' | 'v' | 'i';
  readonly columns: readonly DescribedColumn[];
  readonly relation?: Relation;
  readonly index?: Index;
}

export interface Index {
  readonly of: Class;
  readonly method: string;
  /** The columns' places in their table, from 1. */
  readonly key: readonly number[];
  /** Set where one row is kept for each key. */
  readonly constraintOid: number | undefined;
}

/** Who asks, and from where. */
export interface Viewpoint {
  readonly user: string;
  /** The one that was logged in to. */
  readonly database: string;
  /** Where unqualified names are looked up. */
  readonly schema: string;
  readonly processId: number;
  setting(name: string): string | undefined;
  settings(): readonly (readonly string[])[];
}

export interface PostgresSource extends SystemSource {
  readonly viewpoint: Viewpoint;
}

/** The catalog in PostgreSQL's terms, in which each database is a schema. */
export interface PostgresCatalog {
  readonly namespaces: readonly Namespace[];
  readonly classes: ReadonlyMap<number, Class>;
  /** As a query would find it. */
  findClass(name: string, schema?: string): Class | undefined;
}

export function namespacesOf(catalog: CatalogState): Namespace[] {
  return [
    { oid: PG_CATALOG_OID, name: PG_CATALOG },
    { oid: INFORMATION_SCHEMA_OID, name: INFORMATION_SCHEMA },
    ...catalog.all('database').map((database) => ({ oid: oidOf(database), name: database.name })),
  ];
}

export function postgresCatalog(source: PostgresSource): PostgresCatalog {
  const namespaces = namespacesOf(source.catalog);
  const namespaceNamed = new Map(namespaces.map((namespace) => [namespace.name, namespace]));
  const all: Class[] = [];
  let [systemOid, indexOid] = [FIRST_SYSTEM_OID, FIRST_INDEX_OID];
  for (const relation of relationsOf(source)) {
    const { database, name, columns, table, view } = relation;
    const stored = table ?? view;
    const oid = stored ? oidOf(stored) : (knownOids.get(name) ?? systemOid++);
    const namespace = namespaceNamed.get(database)!;
    const of: Class = { oid, name, namespace, columns, relation, kind: table ? 'r' : 'v' };
    all.push(of);
    if (!table) continue;
    const addIndex = (oid: number, suffix: string, method: string, keys: DescribedColumn[], constraintOid?: number) => {
      const index = { of, method, key: keys.map((column) => columns.indexOf(column) + 1), constraintOid };
      all.push({ oid, name: `${name}_${suffix}`, namespace, kind: 'i', columns: keys, index });
    };
    const entries = indexesOf(relation);
    const keys = entries.filter(({ kind }) => kind === 'PRIMARY' || kind === 'TIME');
    const isUnique = mergeModeOf(source.catalog.physicalTableOf(table)) !== 'append';
    addIndex(
      oid + 1,
      isUnique ? 'pkey' : 'order',
      'btree',
      keys.map(({ column }) => column),
      isUnique ? oid + 2 : undefined,
    );
    for (const { column, kind } of entries.filter((entry) => !keys.includes(entry))) {
      addIndex(indexOid++, `${column.name}_${kind.toLowerCase()}`, kind.toLowerCase(), [column]);
    }
  }
  const byName = groupBy(all, ({ name }) => name);
  const within = (name: string, schema: string) => byName.get(name)?.find(({ namespace }) => namespace.name === schema);
  return {
    namespaces,
    classes: new Map(all.map((each) => [each.oid, each])),
    findClass: (name, schema) =>
      schema === undefined ? (within(name, source.viewpoint.schema) ?? within(name, PG_CATALOG)) : within(name, schema),
  };
}

export type PostgresTables = Readonly<Record<string, SystemTable<PostgresSource>>>;
