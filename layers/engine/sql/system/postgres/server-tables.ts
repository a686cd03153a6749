import { oneRow, optionalText, systemTable, text } from '../system-table.ts';
import {
  ACCESS_METHODS,
  DEFAULT_COLLATION_OID,
  oidOf,
  PG_CATALOG_OID,
  type PostgresSource,
  type PostgresTables,
  ROLE_OID,
  UTF8_ENCODING,
} from './catalog.ts';
import { flag, inert, int, small } from './cells.ts';
import { postgresTypes } from './types.ts';

const DEFAULT_TABLESPACE_OID = 1663;

const asker = ({ viewpoint }: PostgresSource) => [viewpoint.user];

/** The tables of pg_catalog that describe the server. */
export const postgresServerTables: PostgresTables = {
  pg_database: systemTable(({ catalog }: PostgresSource) => catalog.all('database'), {
    oid: int(oidOf),
    datname: text(({ name }) => name),
    datdba: int(ROLE_OID),
    encoding: int(UTF8_ENCODING),
    datlocprovider: text('c'),
    datconnlimit: int(-1),
    dattablespace: int(DEFAULT_TABLESPACE_OID),
    datcollate: text('C'),
    datctype: text('C'),
    ...inert('datistemplate? datallowconn! datfrozenxid# datminmxid# daticulocale daticurules datcollversion datacl[]'),
  }),

  pg_type: systemTable(() => postgresTypes, {
    oid: int(({ oid }) => oid),
    typname: text(({ name }) => name),
    typnamespace: int(PG_CATALOG_OID),
    typowner: int(ROLE_OID),
    typlen: small(({ size }) => size),
    typbyval: flag(({ size }) => size > 0 && size <= 8),
    typtype: text('b'),
    typcategory: text(({ category }) => category),
    typdelim: text(','),
    typelem: int(({ item }) => item?.oid ?? 0),
    typarray: int(({ arrayOid }) => arrayOid),
    ...Object.fromEntries(
      Object.entries({ input: 'in', output: 'out', receive: 'recv', send: 'send' }).map(([column, ending]) => [
        `typ${column}`,
        text(({ item, name }: (typeof postgresTypes)[number]) => (item ? 'array_' : name) + ending),
      ]),
    ),
    typalign: text('i'),
    typstorage: text('p'),
    typtypmod: int(-1),
    typcollation: int(({ category }) => (category === 'S' ? DEFAULT_COLLATION_OID : 0)),
    ...inert(`typispreferred? typisdefined! typrelid# typmodin typmodout typanalyze typnotnull? typbasetype# typndims#
      typdefaultbin typdefault typacl[]`),
  }),

  pg_settings: systemTable(({ viewpoint }: PostgresSource) => viewpoint.settings(), {
    name: text(([name]) => name),
    setting: optionalText(([, value]) => value),
    context: text('user'),
    vartype: text('string'),
    source: text('session'),
    ...inert(`unit category short_desc extra_desc min_val max_val enumvals[] boot_val reset_val sourcefile sourceline#
      pending_restart?`),
  }),

  pg_roles: systemTable(asker, {
    oid: int(ROLE_OID),
    rolname: text((name) => name),
    rolconnlimit: int(-1),
    ...inert(`rolsuper? rolinherit! rolcreaterole? rolcreatedb? rolcanlogin! rolreplication? rolpassword rolvaliduntil@
      rolbypassrls? rolconfig[]`),
  }),

  pg_user: systemTable(asker, {
    usename: text((name) => name),
    usesysid: int(ROLE_OID),
    ...inert('usecreatedb? usesuper? userepl? usebypassrls? passwd valuntil@ useconfig[]'),
  }),

  pg_am: systemTable(() => [...ACCESS_METHODS], {
    oid: int(([, oid]) => oid),
    amname: text(([name]) => name),
    ...inert('amhandler'),
    amtype: text(([name]) => (name === 'heap' ? 't' : 'i')),
  }),

  pg_collation: systemTable(oneRow, {
    oid: int(DEFAULT_COLLATION_OID),
    collname: text('default'),
    collnamespace: int(PG_CATALOG_OID),
    collowner: int(ROLE_OID),
    collprovider: text('d'),
    collencoding: int(-1),
    ...inert('collisdeterministic! collcollate collctype colliculocale collicurules collversion'),
  }),

  pg_tablespace: systemTable(oneRow, {
    oid: int(DEFAULT_TABLESPACE_OID),
    spcname: text('pg_default'),
    spcowner: int(ROLE_OID),
    ...inert('spcacl[] spcoptions[]'),
  }),
};
