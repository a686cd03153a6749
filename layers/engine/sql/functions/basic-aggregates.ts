import { type DataType, isInteger, types } from '../../values/data-type.ts';
import { isUnsigned } from '../../values/number.ts';
import type { Value } from '../../values/value.ts';
import { boundedDecimal, decimalShape } from '../operators/coercion.ts';
import { callback, joined, native, nativeCast, sql } from '../plan/sql.ts';
import { type Argument, aggregate, alias, type FunctionTable, sameAsFirst } from './entry.ts';
import { anything, family, float64, int32, int64, many, numeric } from './parameters.ts';

const decimal = family<bigint>('a decimal', (type) => type.kind === 'decimal', types.decimal(38, 10));
const duration = family<bigint>('a duration', (type) => type.kind === 'duration', {
  kind: 'duration',
  unit: 'millisecond',
});

function sumType({ type }: Argument): DataType {
  if (type.kind === 'decimal') return boundedDecimal(type.precision + 10, type.scale);
  return isUnsigned(type) ? types.uint64 : isInteger(type) ? types.int64 : types.float64;
}

function meanType({ type }: Argument): DataType {
  const { precision, scale } = decimalShape(type);
  return boundedDecimal(precision + 4, scale + 4);
}

/** DuckDB averages decimals as floats. */
function decimalMean(value: Argument) {
  const total = boundedDecimal(38, decimalShape(value.type).scale);
  const result = meanType(value);
  const factor = 10n ** BigInt(decimalShape(result).scale - decimalShape(total).scale);
  const run = (sum: Value, count: Value) => ((sum as bigint) * factor) / (count as bigint);
  return callback(
    { parameters: [total, types.int64], result, run },
    nativeCast(native('sum', value), total),
    native('count', value),
  );
}

export const basicAggregates: FunctionTable = {
  count: [
    aggregate([], int64, () => native('count_star')),
    aggregate([anything, many(anything)], int64, (first, others) => {
      if (others.length === 0) return native('count', first);
      const isComplete = joined(
        [first, ...others].map((value) => sql`${value} IS NOT NULL`),
        ' AND ',
      );
      return native('count', sql`CASE WHEN ${isComplete} THEN row(${joined([first, ...others])}) END`);
    }),
  ],
  sum: [
    aggregate([numeric], sumType, (value) => native('sum', value)),
    aggregate([duration], sameAsFirst, (value) => native('sum', value)),
  ],
  avg: [
    aggregate([float64], float64, (value) => native('avg', value)),
    aggregate([decimal], meanType, decimalMean),
    aggregate([duration], sameAsFirst, (value) => sql`${native('sum', value)} // ${native('count', value)}`),
  ],
  mean: alias('avg'),
  min: aggregate([anything], sameAsFirst, (value) => native('min', value)),
  max: aggregate([anything], sameAsFirst, (value) => native('max', value)),
  first_value: aggregate([anything], sameAsFirst, (value) => native('first', value), { ordered: true }),
  last_value: aggregate([anything], sameAsFirst, (value) => native('last', value), { ordered: true }),
  grouping: aggregate([anything, many(anything)], int32, (first, others) => native('grouping', first, ...others)),
};
