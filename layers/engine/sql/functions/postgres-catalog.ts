import { isAllowed } from '../../auth/rights.ts';
import { PG_CATALOG } from '../../catalog/names.ts';
import { failure } from '../../errors/error.ts';
import { type DataType, isInteger, types } from '../../values/data-type.ts';
import type { Value } from '../../values/value.ts';
import { call, computed, constant } from '../plan/expression.ts';
import { nativeCast, sql } from '../plan/sql.ts';
import { type Class, type PostgresCatalog, ROLE_OID, UTF8_ENCODING } from '../system/postgres/catalog.ts';
import { constraintDefinition, identifier, indexDefinition, qualifiedName } from '../system/postgres/definitions.ts';
import { formatType, postgresTypeByOid, postgresTypeNamed, postgresTypeOf } from '../system/postgres/types.ts';
import type { PostgresView } from '../system/postgres/view.ts';
import { type CallContext, derived, type Entry, type FunctionTable, javascript, javascriptWithNulls } from './entry.ts';
import { anything, boolean, family, fixed, many, optional, text } from './parameters.ts';
import { parseIdentifiers } from './postgres-text.ts';

/** The functions that PostgreSQL's tools call beside the tables of pg_catalog. */

const oid = fixed<number>(types.int32, ({ type }) => isInteger(type) || type.kind === 'string');
const nameOrOid = family<string | number | bigint>(
  'a name or an OID',
  (type) => isInteger(type) || type.kind === 'string',
  types.string,
);

function viewOf({ postgres }: CallContext): PostgresView {
  if (postgres) return postgres();
  throw failure('PlanQuery', "pg_catalog's functions are for PostgreSQL connections; use information_schema here");
}

type Lookup = (catalog: PostgresCatalog, ...values: never[]) => Value | undefined;

/** A function of the catalog as it was when the statement was bound. */
function lookup(parameters: Parameters<typeof derived>[0], result: DataType, run: Lookup): Entry {
  return {
    kind: 'scalar',
    parameters,
    bind(name, args, context) {
      const catalog = viewOf(context).catalog();
      return computed(name, result, args, (...values) => run(catalog, ...values) ?? null);
    },
  };
}

/** For questions about things that Millrace has none of. */
function always(type: DataType, value: Value): Entry {
  return derived([many(anything)], () => constant(type, value));
}

function asOid(given: string | number | bigint): number | undefined {
  return typeof given !== 'string' || /^\d{1,10}$/.test(given) ? Number(given) : undefined;
}

function findClass(catalog: PostgresCatalog, given: string | number | bigint): Class | undefined {
  const number = asOid(given);
  if (number !== undefined) return catalog.classes.get(number);
  const path = parseIdentifiers(given as string);
  return catalog.findClass(path.at(-1)!, path.at(-2));
}

function missing(kind: string, name: unknown): never {
  throw failure(kind === 'table' ? 'TableNotFound' : 'PlanQuery', `There is no ${kind} "${name}"`);
}

function typeOid(given: string | number | bigint): number | undefined {
  return asOid(given) ?? postgresTypeNamed((given as string).toLowerCase().replace(`${PG_CATALOG}.`, ''))?.oid;
}

const READING = /^\s*(select|usage|connect|execute)\b/i;

/** Rights are the same on every object, so only the last argument counts. */
const hasPrivilege = javascript([text, text, optional(text)], boolean, (_, second, third, context) => {
  const { user } = viewOf(context);
  return (third ?? second).split(',').some((privilege) => {
    if (/^\s*(update|references|trigger|temp)|grant option/i.test(privilege)) return false;
    return isAllowed(user, READING.test(privilege) ? 'read' : /insert|create/i.test(privilege) ? 'write' : 'schema');
  });
});

const noText = always(types.string, null);
const noSize = always(types.int64, null);

export const postgresCatalogFunctions: FunctionTable = {
  current_database: derived([], ({ postgres, database }) =>
    constant(types.string, postgres?.().source.viewpoint.database ?? database),
  ),
  current_schemas: derived([boolean], (implicit, { database }) => {
    const lists = [[PG_CATALOG, database], [database]].map((names) => constant(types.list(types.string), names));
    return call('current_schemas', lists[0]!.type, [implicit, ...lists], ([test, all, own]) =>
      nativeCast(sql`CASE WHEN ${test} THEN ${all!} ELSE ${own!} END`, lists[0]!.type),
    );
  }),
  current_setting: javascript([text, optional(boolean)], text, (name, mayBeMissing, context) => {
    return viewOf(context).source.viewpoint.setting(name) ?? (mayBeMissing ? null : missing('variable', name));
  }),
  pg_backend_pid: derived([], (context) => constant(types.int32, viewOf(context).source.viewpoint.processId)),
  pg_get_userbyid: javascript([oid], text, (role, context) =>
    role === ROLE_OID ? viewOf(context).user.name : `unknown (OID=${role})`,
  ),
  pg_encoding_to_char: javascript([oid], text, (encoding) => (encoding === UTF8_ENCODING ? 'UTF8' : '')),
  ...Object.fromEntries(
    ['table', 'schema', 'database', 'any_column', 'function'].map((kind) => [`has_${kind}_privilege`, hasPrivilege]),
  ),

  format_type: javascriptWithNulls([oid, oid], text, (number, modifier) => {
    const type = number === null ? undefined : postgresTypeByOid(number);
    return type ? formatType(type, modifier ?? -1) : number === null ? null : number === 0 ? '-' : '???';
  }),
  pg_typeof: derived([anything], ({ type }) => constant(types.string, postgresTypeOf(type).sqlName)),

  regclass: lookup([nameOrOid], types.int32, (catalog, given: string) => {
    return asOid(given) ?? findClass(catalog, given)?.oid ?? missing('table', given);
  }),
  to_regclass: lookup([nameOrOid], types.int32, (catalog, given: string) => findClass(catalog, given)?.oid),
  regclass_name: lookup([oid], types.string, (catalog, number: number) => {
    const found = catalog.classes.get(number);
    if (!found) return number === 0 ? '-' : String(number);
    return catalog.findClass(found.name) === found ? identifier(found.name) : qualifiedName(found);
  }),
  regnamespace: lookup([nameOrOid], types.int32, ({ namespaces }, given: string) => {
    const named = () => namespaces.find(({ name }) => name === parseIdentifiers(given)[0]);
    return asOid(given) ?? named()?.oid ?? missing('schema', given);
  }),
  regnamespace_name: lookup([oid], types.string, ({ namespaces }, number: number) => {
    const found = namespaces.find((namespace) => namespace.oid === number);
    return found ? identifier(found.name) : String(number);
  }),
  regtype: javascript([nameOrOid], types.int32, (given) => typeOid(given) ?? missing('type', given)),
  to_regtype: javascript([nameOrOid], types.int32, (given) => typeOid(given) ?? null),
  regtype_name: javascript([oid], text, (number) => postgresTypeByOid(number)?.sqlName ?? String(number)),
  // pg_type holds the names of functions, so a name stays one.
  regproc: javascript([text], text, (name) => name.replace(`${PG_CATALOG}.`, '')),

  pg_table_is_visible: lookup([oid], types.boolean, (catalog, number: number) => {
    const found = catalog.classes.get(number);
    return found && catalog.findClass(found.name) === found;
  }),
  obj_description: lookup([oid, optional(text)], types.string, ({ classes }, number: number) => {
    return classes.get(number)?.relation?.table?.comment;
  }),
  col_description: lookup([oid, oid], types.string, ({ classes }, number: number, place: number) => {
    return classes.get(number)?.columns[place - 1]?.comment;
  }),
  // The catalog holds expressions as text already.
  pg_get_expr: derived([text, oid, optional(boolean)], (expression) => expression),
  pg_get_viewdef: lookup([nameOrOid, optional(anything)], types.string, (catalog, given: string) => {
    return findClass(catalog, given)?.relation?.view?.query;
  }),
  pg_get_indexdef: lookup(
    [oid, optional(oid), optional(boolean)],
    types.string,
    ({ classes }, number: number, place: number) => {
      const found = classes.get(number);
      const column = found?.columns[place - 1];
      return found?.index && (place ? (column ? identifier(column.name) : '') : indexDefinition(found));
    },
  ),
  pg_get_constraintdef: lookup([oid, optional(boolean)], types.string, ({ classes }, number: number) => {
    const found = classes.get(number - 1);
    return found?.index?.constraintOid === number ? constraintDefinition(found) : null;
  }),

  pg_is_in_recovery: always(types.boolean, false),
  pg_relation_is_publishable: always(types.boolean, false),
  pg_type_is_visible: always(types.boolean, true),
  pg_function_is_visible: always(types.boolean, true),
  pg_my_temp_schema: always(types.int32, 0),
  pg_is_other_temp_schema: always(types.boolean, false),
  pg_tablespace_location: always(types.string, ''),
  shobj_description: noText,
  pg_get_partkeydef: noText,
  pg_get_serial_sequence: noText,
  pg_get_statisticsobjdef_columns: noText,
  pg_get_triggerdef: noText,
  pg_get_ruledef: noText,
  pg_get_function_result: noText,
  pg_get_function_arguments: noText,
  // Sizes are in the manifests, which a function cannot wait for. information_schema.tables has them.
  pg_database_size: noSize,
  pg_relation_size: noSize,
  pg_table_size: noSize,
  pg_indexes_size: noSize,
  pg_total_relation_size: noSize,
  pg_stat_get_numscans: noSize,
};
