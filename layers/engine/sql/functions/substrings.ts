import { joined, raise, type Sql, sql } from '../plan/sql.ts';
import { type FunctionTable, scalar } from './entry.ts';
import { int32, int64, many, optional, text, uint64 } from './parameters.ts';
import { position } from './string-limits.ts';
import { reversed } from './strings.ts';

const before = (string: Sql, start: Sql) => sql`left(${string}, ${position(start, 1)} - 1)`;
/** DuckDB counts a position below 1 from the end. In SQL it lies before the start. */
export const from = (string: Sql, start: Sql) => sql`substring(${string}, ${position(start, 1)})`;
const sum = (a: Sql, b: Sql) => sql`(CAST(${a} AS HUGEINT) + ${b})`;

const substr = scalar([text, int64, optional(int64)], text, (string, start, count) => {
  if (!count) return from(string, start);
  const first = position(start, 1);
  const part = sql`substring(${string}, ${first}, ${position(sum(start, count), 1)} - ${first})`;
  return sql`CASE WHEN ${count} < 0 THEN ${raise('substr takes a length of 0 or more')} ELSE ${part} END`;
});

function spliced(string: Sql, start: Sql, count: Sql, inserted: Sql): Sql {
  return sql`${before(string, start)} || ${inserted} || ${from(string, sum(start, count))}`;
}

const strpos = scalar([text, text], int32, (string, part) => sql`strpos(${string}, ${part})`);

const substrIndex = scalar([text, text, int64], text, (string, delimiter, given) => {
  const count = position(given);
  const reach = (whole: Sql, mark: Sql) =>
    sql`length(array_to_string(string_split(${whole}, ${mark})[1:abs(${count})], '')) + (abs(${count}) - 1) * length(${delimiter})`;
  // Delimiters that overlap, as '::' does in ':::', are found from the side that is counted from.
  return sql`CASE WHEN ${string} IS NULL OR ${delimiter} IS NULL OR ${count} IS NULL THEN NULL
    WHEN ${delimiter} = '' OR ${count} = 0 THEN ''
    WHEN ${count} > 0 THEN left(${string}, least(${reach(string, delimiter)}, length(${string})))
    ELSE right(${string}, least(${reach(reversed(string), reversed(delimiter))}, length(${string}))) END`;
});

export const substringFunctions: FunctionTable = {
  substr,
  substring: substr,
  mid: substr,
  left: scalar([text, int64], text, (string, count) => sql`left(${string}, ${position(count)})`),
  right: scalar([text, int64], text, (string, count) => sql`right(${string}, ${position(count)})`),
  strpos,
  instr: strpos,
  position: strpos,
  locate: scalar([text, text, optional(int64)], int64, (part, string, start) => {
    if (!start) return sql`strpos(${string}, ${part})`;
    const found = sql`strpos(${from(string, start)}, ${part})`;
    return sql`CASE WHEN ${found} = 0 OR ${start} NOT BETWEEN 1 AND length(${string}) + 1 THEN 0 * ${found}
      ELSE ${found} + ${start} - 1 END`;
  }),
  overlay: scalar([text, text, int64, optional(int64)], text, (string, inserted, start, count) => {
    const result = spliced(string, start, count ?? sql`length(${inserted})`, inserted);
    return sql`CASE WHEN ${start} < 1 THEN ${raise('overlay counts positions from 1')} ELSE ${result} END`;
  }),
  insert: scalar([text, int64, int64, text], text, (string, start, count, inserted) => {
    const replaced = sql`CASE WHEN ${count} < 0 THEN length(${string}) ELSE ${count} END`;
    return sql`CASE WHEN ${count} IS NULL OR ${inserted} IS NULL THEN NULL
      WHEN ${start} NOT BETWEEN 1 AND length(${string}) THEN ${string} ELSE ${spliced(string, start, replaced, inserted)} END`;
  }),
  split_part: scalar([text, text, int64], text, (string, delimiter, index) => {
    const refusal = raise('split_part counts parts from 1, or from -1 at the end');
    // DuckDB splits into characters at an empty delimiter.
    return sql`CASE WHEN ${index} = 0 THEN ${refusal} WHEN ${delimiter} = '' AND abs(${position(index)}) = 1 THEN ${string}
      WHEN ${delimiter} = '' THEN left(${string}, 0 * ${index}) ELSE split_part(${string}, ${delimiter}, ${position(index)}) END`;
  }),
  substr_index: substrIndex,
  substring_index: substrIndex,
  find_in_set: scalar(
    [text, text],
    int32,
    (item, set) => sql`CASE WHEN ${item} IS NOT NULL AND ${set} IS NOT NULL
      THEN coalesce(list_position(string_split(${set}, ','), ${item}), 0) END`,
  ),
  elt: scalar(
    [int64, text, many(text)],
    text,
    (index, first, others) => sql`[${joined([first, ...others])}][${position(index, 0)}]`,
  ),
  field: scalar(
    [text, text, many(text)],
    uint64,
    (item, first, others) => sql`CASE WHEN ${item} IS NULL THEN 0
      ELSE coalesce(list_position([${joined([first, ...others])}], ${item}), 0) END`,
  ),
};
