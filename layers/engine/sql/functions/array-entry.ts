import { type DataType, types } from '../../values/data-type.ts';
import { cast, commonTypeOf } from '../operators/cast.ts';
import { call } from '../plan/expression.ts';
import { nativeCast, refuse, type Sql, sql } from '../plan/sql.ts';
import { withinBatch } from './batch-limit.ts';
import { alias, type Entry, type FunctionTable } from './entry.ts';
import { withValues } from './lambda.ts';
import { anything, int64, list } from './parameters.ts';
import { itemType } from './structures.ts';

/** A list is built whole, outside the memory that DuckDB can spill. */
export const MAX_MADE_ITEMS = 1_000_000;
const ITEM_BYTES = 8;

const PARAMETERS = { list, item: anything, count: int64 };
type Role = keyof typeof PARAMETERS;

/**
 * A function whose lists and items are first cast to one type of item. It gives null where one of its lists
 * or counts is null, and `body` may use the arguments inside lambdas.
 */
export function overItems<const Roles extends readonly Role[]>(
  roles: Roles,
  result: DataType | 'list',
  body: (...args: { [Index in keyof Roles]: Sql }) => Sql,
  { takesNulls = false } = {},
): Entry {
  return {
    kind: 'scalar',
    parameters: roles.map((role) => PARAMETERS[role]),
    bind(name, args, { zone }) {
      const item = commonTypeOf(
        args.map((arg, index) => ({ list: itemType(arg), item: arg.type, count: types.null })[roles[index]!]),
        name,
      );
      const typeOf = { list: types.list(item), item, count: types.int64 };
      const type = result === 'list' ? typeOf.list : result;
      const guarded = (...names: Sql[]) =>
        names.reduce(
          (inner, each, index) =>
            takesNulls || roles[index] === 'item' ? inner : sql`CASE WHEN ${each} IS NOT NULL THEN ${inner} END`,
          body(...(names as { [Index in keyof Roles]: Sql })),
        );
      const operands = args.map((arg, index) => cast(arg, typeOf[roles[index]!], zone));
      return call(name, type, operands, (holes) => nativeCast(withValues(holes, guarded), type));
    },
  };
}

/** `made`, unless it would have more than `MAX_MADE_ITEMS` items. */
export function limited(length: Sql, made: Sql): Sql {
  const tooLong = refuse(
    `A list can be made with at most ${MAX_MADE_ITEMS} items; use generate_series in FROM for more`,
  );
  const weighed = withinBatch('The lists', sql`CAST(${length} AS DOUBLE) * ${ITEM_BYTES}`, made);
  return sql`CASE WHEN ${length} > ${MAX_MADE_ITEMS} THEN ${tooLong} ELSE ${weighed} END`;
}

/** Each `array_` function is also a `list_` function. */
export function withListNames(table: FunctionTable): FunctionTable {
  const aliases = Object.entries(table)
    .filter(([name]) => name.startsWith('array_'))
    .map(([name, entry]) => [name.replace('array_', 'list_'), 'aliasOf' in entry ? entry : alias(name)]);
  return { ...table, ...Object.fromEntries(aliases) };
}
