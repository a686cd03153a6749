import { failure } from '../../errors/error.ts';
import { type DataType, types } from '../../values/data-type.ts';
import type { Value } from '../../values/value.ts';
import { cast } from '../operators/cast.ts';
import { call, type Expression } from '../plan/expression.ts';
import { joined, raise, type Sql, sql, value } from '../plan/sql.ts';
import { limited, overItems, withListNames } from './array-entry.ts';
import { withinBatch } from './batch-limit.ts';
import {
  type Argument,
  alias,
  type CallContext,
  type ConstantArgument,
  derived,
  type FunctionTable,
  javascript,
  sameAsFirst,
  scalar,
} from './entry.ts';
import { withValues } from './lambda.ts';
import { boolean, constantOf, fixed, float64, int64, list, many, optional, text, uint64 } from './parameters.ts';
import { itemType } from './structures.ts';

const sameList = { ...list, shared: true } as const;
const vector = fixed<readonly Value[]>(types.list(types.float64));

function depthOf(type: DataType): number {
  return type.kind === 'list' ? 1 + depthOf(type.item) : 0;
}

function flattened(items: Expression): Expression {
  const inner = itemType(items);
  return inner.kind === 'list' ? flattened(call('flatten', inner, [items], ([hole]) => sql`flatten(${hole})`)) : items;
}

/** The length of the list, of its first item, and so on. */
function lengths(items: Sql, depth: number): Sql {
  return withValues([items], (whole) => {
    const firsts = Array.from({ length: depth }, (_, level) => joined([whole, ...Array(level).fill(sql`[1]`)], ''));
    return sql`[${joined(firsts.map((each) => sql`len(${each})`))}]`;
  });
}

function sliced(items: Sql, first: Sql, last: Sql, stride: Sql): Sql {
  const place = (written: Sql) => sql`CASE WHEN ${written} < 0 THEN len(${items}) + 1 + ${written} ELSE ${written} END`;
  const [start, end] = [place(first), place(last)];
  const places = sql`CASE WHEN ${stride} = 0 THEN ${raise("A slice's stride cannot be 0")}
    WHEN ${stride} > 0 THEN generate_series(greatest(${start}, 1), least(${end}, len(${items})), ${stride})
    ELSE generate_series(least(${start}, len(${items})), greatest(${end}, 1), ${stride}) END`;
  return sql`list_select(${items}, ${places})`;
}

function resized(items: Sql, size: Sql, filler: Sql): Sql {
  const made = sql`list_concat(list_slice(${items}, 1, ${size}), repeat([${filler}], ${size} - len(${items})))`;
  return sql`CASE WHEN ${size} < 0 THEN ${raise("A list's size cannot be negative")} ELSE ${limited(size, made)} END`;
}

function sortOption(given: ConstantArgument<string> | undefined, ...options: [string, string]): Sql {
  const chosen = given ? options.find((option) => option === given.value?.toUpperCase()) : options[0];
  if (chosen) return value(types.string, chosen);
  throw failure('PlanQuery', `array_sort takes '${options[0]}' or '${options[1]}' here, not '${given?.value}'`);
}

function joinedText(items: Expression, separator: Expression, forNull: Expression | undefined, { zone }: CallContext) {
  const texts = cast(flattened(items), types.list(types.string), zone);
  return call('array_to_string', types.string, [texts, separator, ...(forNull ? [forNull] : [])], (holes) =>
    withValues(holes, (parts, between, filler = sql`NULL`) => {
      const present = sql`list_filter(list_transform(${parts}, lambda part: coalesce(part, ${filler})), lambda part: part IS NOT NULL)`;
      // DuckDB's own join needs a constant separator.
      const led = sql`list_transform(${present}, lambda part, place: CASE WHEN place = 1 THEN part ELSE ${between} || part END)`;
      const added = sql`CAST(len(${parts}) AS DOUBLE) * strlen(${between})`;
      const whole = withinBatch('The results of array_to_string', added, sql`list_aggregate(${led}, 'string_agg', '')`);
      return sql`CASE WHEN ${parts} IS NOT NULL AND ${between} IS NOT NULL THEN coalesce(${whole}, '') END`;
    }),
  );
}

function split(whole: Sql, separator: Sql, forNull: Sql | undefined): Sql {
  return withValues([whole, separator, forNull ?? value(types.string, null)], (source, between, missing) => {
    const parts = sql`CASE WHEN ${source} = '' THEN [] WHEN ${between} = '' AND ${source} IS NOT NULL THEN [${source}]
      ELSE string_split(${source}, coalesce(${between}, '')) END`;
    return sql`list_transform(${parts}, lambda part: nullif(part, ${missing}))`;
  });
}

function zippedType(first: Argument, others: readonly Argument[]): DataType {
  const fields = [first, ...others].map((items, index) => ({ name: String(index + 1), type: itemType(items) }));
  return types.list({ kind: 'struct', fields });
}

export const arrayFunctions: FunctionTable = withListNames({
  make_list: alias('make_array'),
  list_element: alias('array_element'),
  array_extract: alias('array_element'),
  array_any_value: scalar([list], itemType, (items) => sql`list_aggregate(${items}, 'any_value')`),
  array_min: scalar([list], itemType, (items) => sql`list_aggregate(${items}, 'min')`),
  array_max: scalar([list], itemType, (items) => sql`list_aggregate(${items}, 'max')`),

  array_length: scalar([list, optional(int64)], uint64, (items, dimension) =>
    dimension
      ? sql`list_extract(${lengths(items, depthOf(items.type))}, CASE WHEN ${dimension} > 0 THEN ${dimension} END)`
      : sql`len(${items})`,
  ),
  array_dims: scalar(
    [list],
    types.list(types.uint64),
    (items) => sql`CASE WHEN len(${items}) > 0 THEN ${lengths(items, depthOf(items.type))} END`,
  ),
  array_ndims: scalar([list], uint64, (items) => sql`CASE WHEN ${items} IS NOT NULL THEN ${depthOf(items.type)} END`),
  cardinality: derived([list], (items) =>
    call('cardinality', types.uint64, [flattened(items)], ([hole]) => sql`CAST(len(${hole}) AS UBIGINT)`),
  ),
  empty: scalar([list], boolean, (items) => sql`len(${items}) = 0`),
  array_empty: alias('empty'),

  array_append: overItems(['list', 'item'], 'list', (items, item) => sql`list_concat(${items}, [${item}])`, {
    takesNulls: true,
  }),
  array_push_back: alias('array_append'),
  array_prepend: overItems(['item', 'list'], 'list', (item, items) => sql`list_concat([${item}], ${items})`, {
    takesNulls: true,
  }),
  array_push_front: alias('array_prepend'),
  array_concat: scalar([sameList, many(sameList)], sameAsFirst, (first, others) => {
    const all = joined([first, ...others]);
    return sql`CASE WHEN coalesce(${all}) IS NOT NULL THEN flatten([${all}]) END`;
  }),
  array_cat: alias('array_concat'),
  array_repeat: overItems(['item', 'count'], 'list', (item, count) => limited(count, sql`repeat([${item}], ${count})`)),
  array_resize: [
    overItems(['list', 'count'], 'list', (items, size) => resized(items, size, sql`NULL`)),
    overItems(['list', 'count', 'item'], 'list', resized),
  ],

  array_slice: [
    overItems(['list', 'count', 'count'], 'list', (items, first, last) => sliced(items, first, last, sql`1`)),
    overItems(['list', 'count', 'count', 'count'], 'list', sliced),
  ],
  array_pop_front: scalar([list], sameAsFirst, (items) => sql`list_slice(${items}, 2, -1)`),
  array_pop_back: scalar([list], sameAsFirst, (items) => sql`list_slice(${items}, 1, -2)`),
  array_reverse: scalar([list], sameAsFirst, (items) => sql`list_reverse(${items})`),
  array_sort: scalar(
    [list, optional(constantOf(text, 'ASC')), optional(constantOf(text, 'NULLS LAST'))],
    sameAsFirst,
    (items, direction, nulls) =>
      sql`list_sort(${items}, ${sortOption(direction, 'ASC', 'DESC')}, ${sortOption(nulls, 'NULLS FIRST', 'NULLS LAST')})`,
  ),
  flatten: derived([list], flattened),
  arrays_zip: scalar([list, many(list)], zippedType, (first, others) => sql`list_zip(${joined([first, ...others])})`),
  list_zip: alias('arrays_zip'),

  array_distance: javascript([vector, vector], float64, (a, b) => {
    if (a.length !== b.length) {
      throw failure('EngineExecuteQuery', `array_distance needs lists of one length, not ${a.length} and ${b.length}`);
    }
    if (a.includes(null) || b.includes(null)) return null;
    return Math.sqrt(a.reduce<number>((sum, x, index) => sum + ((x as number) - (b[index] as number)) ** 2, 0));
  }),
  array_to_string: derived([list, text, optional(text)], joinedText),
  array_join: alias('array_to_string'),
  string_to_array: scalar([text, text, optional(text)], types.list(types.string), split),
  string_to_list: alias('string_to_array'),
});
