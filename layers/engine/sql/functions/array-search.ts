import { types } from '../../values/data-type.ts';
import { raise, type Sql, sql } from '../plan/sql.ts';
import { overItems, withListNames } from './array-entry.ts';
import { alias, type FunctionTable } from './entry.ts';

/** The functions that compare a list's items. In all of them a null item equals another. */

function holds(items: Sql, item: Sql): Sql {
  return sql`(list_position(${items}, ${item}) IS NOT NULL)`;
}

function positions(items: Sql, wanted: Sql): Sql {
  return sql`list_filter(range(1, len(${items}) + 1), lambda place: ${items}[place] IS NOT DISTINCT FROM ${wanted})`;
}

/** Keeps the first of each value, where DuckDB's own function keeps no order and drops nulls. */
function distinct(items: Sql): Sql {
  const sorted = sql`list_sort(list_transform(whole, lambda item, place: {held: item, origin: place}))`;
  const firsts = sql`list_transform([${sorted}], lambda runs:
    list_filter(runs, lambda entry, place: place = 1 OR entry.held IS DISTINCT FROM runs[place - 1].held))[1]`;
  return sql`list_transform([${items}], lambda whole:
    list_select(whole, list_sort(list_transform(${firsts}, lambda entry: entry.origin))))[1]`;
}

/** `change` gets the test of whether `item`, at `place`, is among the first `count` that equal `wanted`. */
function withMatches(items: Sql, wanted: Sql, count: Sql, change: (isMatch: Sql) => Sql): Sql {
  const end = sql`CASE WHEN ${count} > 0 THEN coalesce(${positions(items, wanted)}[${count}], len(${items})) ELSE 0 END`;
  const isMatch = sql`(place <= last_place AND item IS NOT DISTINCT FROM ${wanted})`;
  return sql`list_transform([${end}], lambda last_place: ${change(isMatch)})[1]`;
}

function removed(items: Sql, wanted: Sql, count: Sql): Sql {
  const without = (isMatch: Sql) => sql`list_filter(${items}, lambda item, place: NOT ${isMatch})`;
  return sql`CASE WHEN ${wanted} IS NOT NULL THEN ${withMatches(items, wanted, count, without)} END`;
}

function replaced(items: Sql, from: Sql, to: Sql, count: Sql): Sql {
  return withMatches(
    items,
    from,
    count,
    (isMatch) => sql`list_transform(${items}, lambda item, place: CASE WHEN ${isMatch} THEN ${to} ELSE item END)`,
  );
}

function shared(items: Sql, others: Sql): Sql {
  return sql`list_filter(${items}, lambda item: ${holds(others, sql`item`)})`;
}

export const arraySearchFunctions: FunctionTable = withListNames({
  array_has: overItems(['list', 'item'], types.boolean, (items, item) => sql`list_contains(${items}, ${item})`),
  array_contains: alias('array_has'),
  array_has_all: overItems(
    ['list', 'list'],
    types.boolean,
    (items, wanted) => sql`len(${shared(wanted, items)}) = len(${wanted})`,
  ),
  array_has_any: overItems(['list', 'list'], types.boolean, (items, wanted) => sql`len(${shared(wanted, items)}) > 0`),
  arrays_overlap: alias('array_has_any'),
  array_position: [
    overItems(['list', 'item'], types.uint64, (items, item) => sql`list_position(${items}, ${item})`),
    overItems(
      ['list', 'item', 'count'],
      types.uint64,
      (items, item, start) => sql`CASE WHEN ${start} < 1 THEN ${raise('array_position starts at position 1 or later')}
        ELSE list_position(list_slice(${items}, ${start}, len(${items})), ${item}) + ${start} - 1 END`,
    ),
  ],
  array_indexof: alias('array_position'),
  array_positions: overItems(['list', 'item'], types.list(types.uint64), positions),

  array_remove: overItems(['list', 'item'], 'list', (items, item) => removed(items, item, sql`1`)),
  array_remove_n: overItems(['list', 'item', 'count'], 'list', removed),
  array_remove_all: overItems(['list', 'item'], 'list', (items, item) => removed(items, item, sql`len(${items})`)),
  array_replace: overItems(['list', 'item', 'item'], 'list', (items, from, to) => replaced(items, from, to, sql`1`)),
  array_replace_n: overItems(['list', 'item', 'item', 'count'], 'list', replaced),
  array_replace_all: overItems(['list', 'item', 'item'], 'list', (items, from, to) =>
    replaced(items, from, to, sql`len(${items})`),
  ),

  array_distinct: overItems(['list'], 'list', distinct),
  array_union: overItems(['list', 'list'], 'list', (items, others) => distinct(sql`list_concat(${items}, ${others})`)),
  array_intersect: overItems(['list', 'list'], 'list', (items, others) => distinct(shared(items, others))),
  array_except: overItems(['list', 'list'], 'list', (items, others) =>
    distinct(sql`list_filter(${items}, lambda item: NOT ${holds(others, sql`item`)})`),
  ),
});
