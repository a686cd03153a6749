import { type DataType, isFloat, isInteger, NANOS_PER, types } from '../../values/data-type.ts';
import { UTC } from '../../values/time-zone.ts';
import type { Value } from '../../values/value.ts';
import { valueText } from '../../values/value-text.ts';
import { callback, native, nativeOverSet, type Sql, sql } from '../plan/sql.ts';
import {
  bitmapOf,
  distinctCount,
  MAX_RANK,
  marksInBitmap,
  marksOf,
  mergedState,
  RANK_SPAN,
  REGISTERS,
  sparseStateSize,
  stateOf,
} from '../sketches/hyperloglog.ts';
import { type Argument, aggregate, type FunctionTable, javascript, mergingAggregate } from './entry.ts';
import { anything, binary, uint64 } from './parameters.ts';

/** A larger state merges faster as a bitmap; a smaller one would waste a bitmap's memory on its group. */
const MAX_SPREAD_BYTES = sparseStateSize(256);

const marks = types.list(types.float64);

/**
 * Stored states depend on this, so it never changes, and it leaves no spelling to DuckDB but an integer's.
 * A value keeps its hash when its column is widened: a whole number is hashed as its digits, a time as nanoseconds.
 */
function md5Of(input: Argument): Sql {
  const { type } = input;
  const ofDigits = (whole: Sql) => sql`md5(CAST(${whole} AS VARCHAR))`;
  if (['string', 'json', 'binary'].includes(type.kind)) return sql`md5(${input})`;
  if (isInteger(type) || type.kind === 'null') return ofDigits(input);
  if (type.kind === 'boolean') return sql`md5(CASE ${input} WHEN true THEN 'true' WHEN false THEN 'false' END)`;
  if ('unit' in type) return ofDigits(sql`CAST(${input} AS HUGEINT) * ${NANOS_PER[type.unit]}`);
  if (isFloat(type)) {
    return sql`CASE WHEN isnan(${input}) THEN md5('NaN')
      WHEN ${input} = trunc(${input}) AND abs(${input}) < 1e20 THEN ${ofDigits(sql`CAST(${input} AS HUGEINT)`)}
      ELSE md5(CAST(CAST(CAST(${input} AS DOUBLE) AS BIT) AS BLOB)) END`;
  }
  const run = (item: Value) => {
    const printed = valueText(type, item, UTC);
    return type.kind === 'decimal' && type.scale > 0 ? printed.replace(/\.?0*$/, '') : printed;
  };
  return sql`md5(${callback({ parameters: [type], result: types.string, run }, input)})`;
}

/** The digest's first 40 bits give the register, and in the lowest 23 the rank: one more than the trailing zeros. */
function markOf(input: Argument): Sql {
  const hash = sql`CAST('0x' || left(${md5Of(input)}, 10) AS BIGINT)`;
  const low = sql`(${hash} | ${2 ** (MAX_RANK - 1)})`;
  const register = sql`((${hash} >> ${MAX_RANK}) & ${REGISTERS - 1})`;
  return sql`CAST(${register} * ${RANK_SPAN} + bit_count(xor(${low}, ${low} - 1)) AS DOUBLE)`;
}

/** There are only so many marks, which bounds a group's memory. */
function distinctMarks(mark: Sql): Sql {
  return sql`coalesce(list_filter(${nativeOverSet('list', mark)}, lambda mark: mark IS NOT NULL), [])`;
}

function build(input: Argument): Sql {
  const run = (found: Value) => stateOf(found as number[]);
  return callback({ parameters: [marks], result: types.binary, run }, distinctMarks(markOf(input)));
}

function merge(state: Argument<Uint8Array>) {
  const isSmall = sql`octet_length(${state}) <= ${MAX_SPREAD_BYTES}`;
  const fromState = (result: DataType, run: (bytes: Uint8Array) => Value) =>
    callback({ parameters: [types.binary], result, run }, state);
  const bitmap = sql`CASE WHEN NOT ${isSmall} THEN CAST(${fromState(types.binary, bitmapOf)} AS BIT) END`;
  const ofStates = (states: Value) => mergedState((states as (Uint8Array | null)[]).filter((each) => each !== null));
  const ofParts = (small: Value, large: Value) =>
    stateOf((small as number[]).concat(marksInBitmap(large as Uint8Array)));
  return {
    whole: callback(
      { parameters: [types.list(types.binary)], result: types.binary, run: ofStates },
      sql`coalesce(${native('list', state)}, [])`,
    ),
    items: sql`CASE WHEN ${isSmall} THEN ${fromState(marks, marksOf)} END`,
    spread: (mark: Sql) =>
      callback(
        { parameters: [marks, types.binary], result: types.binary, run: ofParts },
        distinctMarks(mark),
        sql`coalesce(CAST(${native('bit_or', bitmap)} AS BLOB), CAST('' AS BLOB))`,
      ),
  };
}

export const distinctSketchFunctions: FunctionTable = {
  hll: aggregate([anything], binary, build),
  hll_merge: mergingAggregate([binary], types.binary, merge),
  hll_count: javascript([binary], uint64, (state) => BigInt(distinctCount(state))),
};
