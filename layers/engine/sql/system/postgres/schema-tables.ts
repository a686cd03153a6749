import { types } from '../../../values/data-type.ts';
import { optional, optionalText, required, systemTable, text } from '../system-table.ts';
import {
  ACCESS_METHODS,
  CLASS_OIDS,
  type Class,
  DEFAULT_COLLATION_OID,
  namespacesOf,
  type PostgresSource,
  type PostgresTables,
  postgresCatalog,
  ROLE_OID,
} from './catalog.ts';
import { flag, inert, int, oidList, small, smallList, textList } from './cells.ts';
import { defaultExpression, indexDefinition } from './definitions.ts';
import { postgresTypeOf, typeModifierOf } from './types.ts';

function classesOf(source: PostgresSource, kind?: Class['kind']) {
  const all = [...postgresCatalog(source).classes.values()];
  return all.filter((each) => !kind || each.kind === kind).map((each) => ({ ...each, owner: source.viewpoint.user }));
}

function attributesOf(source: PostgresSource) {
  return classesOf(source).flatMap((of) => of.columns.map((column, index) => ({ of, column, number: index + 1 })));
}

function indexesIn(source: PostgresSource) {
  return classesOf(source, 'i').map((each) => ({ ...each, ...each.index! }));
}

function commentsOf(source: PostgresSource) {
  return classesOf(source, 'r').flatMap(({ oid, relation, columns }) =>
    [relation!.table!, ...columns].flatMap(({ comment }, number) => (comment ? [{ oid, number, comment }] : [])),
  );
}

async function sizedTables(source: PostgresSource) {
  const sizeOf = await source.sizes();
  return classesOf(source, 'r').map((each) => {
    const table = each.relation!.table!;
    return { ...each, rows: table.physicalTableId === undefined ? sizeOf(table).rows : 0 };
  });
}

/** The tables of pg_catalog that describe what is stored. */
export const postgresSchemaTables: PostgresTables = {
  pg_namespace: systemTable(({ catalog }: PostgresSource) => namespacesOf(catalog), {
    oid: int(({ oid }) => oid),
    nspname: text(({ name }) => name),
    nspowner: int(ROLE_OID),
    ...inert('nspacl[]'),
  }),

  pg_class: systemTable((source: PostgresSource) => classesOf(source), {
    oid: int(({ oid }) => oid),
    relname: text(({ name }) => name),
    relnamespace: int(({ namespace }) => namespace.oid),
    relowner: int(ROLE_OID),
    relam: int(({ kind, index }) => (kind === 'v' ? 0 : ACCESS_METHODS.get(index?.method ?? 'heap'))),
    reltuples: required(types.float32, -1),
    relhasindex: flag(({ kind }) => kind === 'r'),
    relpersistence: text('p'),
    relkind: text(({ kind }) => kind),
    relnatts: small(({ columns }) => columns.length),
    relreplident: text(({ kind }) => (kind === 'r' ? 'd' : 'n')),
    reloptions: optional(textList, ({ relation }) => {
      const options = Object.entries(relation?.table?.options ?? {});
      return options.length > 0 ? options.map((option) => option.join('=')) : null;
    }),
    ...inert(`reltype# reloftype# relfilenode# reltablespace# relpages# relallvisible# reltoastrelid# relisshared?
      relchecks# relhasrules? relhastriggers? relhassubclass? relrowsecurity? relforcerowsecurity? relispopulated!
      relispartition? relrewrite# relfrozenxid# relminmxid# relacl[] relpartbound`),
  }),

  pg_attribute: systemTable(attributesOf, {
    attrelid: int(({ of }) => of.oid),
    attname: text(({ column }) => column.name),
    atttypid: int(({ column }) => postgresTypeOf(column.type).oid),
    attlen: small(({ column }) => postgresTypeOf(column.type).size),
    attnum: small(({ number }) => number),
    atttypmod: int(({ column }) => typeModifierOf(column.type)),
    attnotnull: flag(({ column }) => !column.nullable),
    atthasdef: flag(({ of, column }) => of.kind === 'r' && column.default !== undefined),
    attcollation: int(({ column }) => (column.type.kind === 'string' ? DEFAULT_COLLATION_OID : 0)),
    attstattarget: int(-1),
    attstorage: text('p'),
    attalign: text('i'),
    ...inert(`attndims# attbyval? attcompression" atthasmissing? attidentity" attgenerated" attisdropped? attislocal!
      attinhcount# attacl[] attoptions[] attfdwoptions[] attmissingval[]`),
  }),

  pg_attrdef: systemTable(
    (source: PostgresSource) =>
      attributesOf(source).filter(({ of, column }) => of.kind === 'r' && column.default !== undefined),
    {
      ...inert('oid#'),
      adrelid: int(({ of }) => of.oid),
      adnum: small(({ number }) => number),
      adbin: text(({ of, column }) => defaultExpression(of, column)),
    },
  ),

  pg_index: systemTable(indexesIn, {
    indexrelid: int(({ oid }) => oid),
    indrelid: int(({ of }) => of.oid),
    indnatts: small(({ key }) => key.length),
    indnkeyatts: small(({ key }) => key.length),
    indisunique: flag(({ constraintOid }) => constraintOid !== undefined),
    indisprimary: flag(({ constraintOid }) => constraintOid !== undefined),
    indkey: required(smallList, ({ key }) => key),
    indcollation: required(oidList, ({ key }) => key.map(() => 0)),
    indclass: required(oidList, ({ key }) => key.map(() => 0)),
    indoption: required(smallList, ({ key }) => key.map(() => 0)),
    ...inert(`indnullsnotdistinct? indisexclusion? indimmediate! indisclustered? indisvalid! indcheckxmin? indisready!
      indislive! indisreplident? indexprs indpred`),
  }),

  pg_constraint: systemTable((source: PostgresSource) => indexesIn(source).filter((index) => index.constraintOid), {
    oid: int(({ constraintOid }) => constraintOid),
    conname: text(({ name }) => name),
    connamespace: int(({ namespace }) => namespace.oid),
    contype: text('p'),
    conrelid: int(({ of }) => of.oid),
    conindid: int(({ oid }) => oid),
    conkey: required(smallList, ({ key }) => key),
    ...inert(`condeferrable? condeferred? convalidated! contypid# conparentid# confrelid# confupdtype" confdeltype"
      confmatchtype" conislocal! coninhcount# connoinherit! confkey#[] conpfeqop#[] conppeqop#[] conffeqop#[]
      conexclop#[] conbin`),
  }),

  pg_description: systemTable(commentsOf, {
    objoid: int(({ oid }) => oid),
    classoid: int(CLASS_OIDS.pg_class),
    objsubid: int(({ number }) => number),
    description: text(({ comment }) => comment),
  }),

  pg_tables: systemTable((source: PostgresSource) => classesOf(source, 'r'), {
    schemaname: text(({ namespace }) => namespace.name),
    tablename: text(({ name }) => name),
    tableowner: text(({ owner }) => owner),
    ...inert('tablespace hasindexes! hasrules? hastriggers? rowsecurity?'),
  }),

  pg_views: systemTable((source: PostgresSource) => classesOf(source, 'v'), {
    schemaname: text(({ namespace }) => namespace.name),
    viewname: text(({ name }) => name),
    viewowner: text(({ owner }) => owner),
    definition: optionalText(({ relation }) => relation?.view?.query),
  }),

  pg_indexes: systemTable(indexesIn, {
    schemaname: text(({ namespace }) => namespace.name),
    tablename: text(({ of }) => of.name),
    indexname: text(({ name }) => name),
    ...inert('tablespace'),
    indexdef: text(indexDefinition),
  }),

  pg_stat_user_tables: systemTable(sizedTables, {
    relid: int(({ oid }) => oid),
    schemaname: text(({ namespace }) => namespace.name),
    relname: text(({ name }) => name),
    n_live_tup: required(types.int64, ({ rows }) => rows),
  }),
};
