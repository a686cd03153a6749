import { failure } from '../../errors/error.ts';
import { type DataType, isInteger, types } from '../../values/data-type.ts';
import { bitsOf, isUnsigned } from '../../values/number.ts';
import type { Value } from '../../values/value.ts';
import { callback, native, nativeCast, type Sql, sql, value } from '../plan/sql.ts';
import { digestQuantile } from '../sketches/t-digest.ts';
import {
  type Argument,
  aggregate,
  alias,
  type CallContext,
  type ConstantArgument,
  type FunctionTable,
  sameAsFirst,
} from './entry.ts';
import { withValues } from './lambda.ts';
import { constantOf, float64, int64, numeric, optional } from './parameters.ts';

const DEFAULT_CENTROIDS = 100n;
/** A larger group gets its exact percentile from DuckDB, which is faster than a digest on the main thread. */
const MAX_DIGESTED_VALUES = 8192;

const weightedValue: DataType = {
  kind: 'struct',
  fields: ['value', 'weight'].map((name) => ({ name, type: types.float64 })),
};

function fractionOf({ value: fraction }: ConstantArgument<number>, { descending }: CallContext): number {
  if (fraction !== null && fraction >= 0 && fraction <= 1) return descending ? 1 - fraction : fraction;
  throw failure('PlanQuery', `A percentile is a number from 0 to 1, such as 0.95, not ${fraction}`);
}

function sizeOf(centroids: ConstantArgument<bigint> | undefined): bigint {
  const size = centroids ? centroids.value : DEFAULT_CENTROIDS;
  if (size !== null && size > 0n) return size;
  throw failure('PlanQuery', `A t-digest needs 1 or more centroids, not ${size}`);
}

/** As upstream, an estimate has its input's type, so that of integers loses its fraction. */
function estimateType({ type }: Argument): DataType {
  return type.kind === 'decimal' ? types.float64 : type;
}

function inTypeOf(input: Argument, estimate: Sql): Sql {
  if (!isInteger(input.type)) return estimate;
  if (bitsOf(input.type) < 64) return sql`trunc(${estimate})`;
  // The greatest 64-bit integers round up to a float that is outside their type.
  const greatest = 2n ** (isUnsigned(input.type) ? 64n : 63n) - 1n;
  return withValues(
    [sql`CAST(trunc(${estimate}) AS HUGEINT)`],
    (whole) => sql`CASE WHEN ${whole} > ${greatest} THEN ${greatest} ELSE ${whole} END`,
  );
}

function median(input: Argument): Sql {
  if (!isInteger(input.type)) return native('median', input);
  if (bitsOf(input.type) < 64) return sql`trunc(${native('median', input)})`;
  // DuckDB interpolates in floats. A negative fraction counts from the top.
  const middle = (fraction: number) => native('quantile_disc', input, sql`${fraction}`);
  return sql`(CAST(${middle(0.5)} AS HUGEINT) + ${middle(-0.5)}) // 2`;
}

/** The settings are arguments, because two callbacks that differ only in their closures count as one expression. */
function digest(items: Sql, item: DataType, fraction: number, size: bigint): Sql {
  const run = (sorted: Value, quantile: Value, centroids: Value) => {
    const points = (sorted as readonly (number | readonly [number, number])[]).map((point) =>
      typeof point === 'number' ? { mean: point, weight: 1 } : { mean: point[0], weight: point[1] },
    );
    return points.length === 0 ? null : digestQuantile(points, quantile as number, Number(centroids));
  };
  return callback(
    { parameters: [types.list(item), types.float64, types.int64], result: types.float64, run },
    items,
    value(types.float64, fraction),
    value(types.int64, size),
  );
}

function estimate(input: Argument, fraction: number, size: bigint): Sql {
  const values = sql`list_filter(${native('list', nativeCast(input, types.float64))}, lambda item: NOT isnan(item))`;
  return inTypeOf(
    input,
    sql`CASE WHEN ${native('count', input)} <= ${MAX_DIGESTED_VALUES} THEN ${digest(sql`list_sort(${values})`, types.float64, fraction, size)}
      ELSE list_aggregate(${values}, 'quantile_cont', ${value(types.float64, fraction)}) END`,
  );
}

/** Joins runs of a long sorted list of pairs, so that the main thread sees a bounded number. The ends stay alone. */
function thinned(pairs: Sql): Sql {
  const length = sql`(len(${pairs}) // ${MAX_DIGESTED_VALUES} + 1)`;
  // `list_slice` would copy the whole list for each run.
  const runs = sql`list_transform(range(2, len(${pairs}), ${length}), lambda place:
    list_select(${pairs}, range(place, least(place + ${length}, len(${pairs})))))`;
  const total = (term: Sql) => sql`list_aggregate(list_transform(run, lambda pair: ${term}), 'sum')`;
  const joinedRuns = sql`list_transform(${runs}, lambda run:
    {f0: ${total(sql`pair.f0 * pair.f1`)} / ${total(sql`pair.f1`)}, f1: ${total(sql`pair.f1`)}})`;
  return sql`CASE WHEN ${length} > 1 THEN list_concat([${pairs}[1]], ${joinedRuns}, [${pairs}[-1]]) ELSE ${pairs} END`;
}

function weightedEstimate(input: Argument, weight: Sql, fraction: number, size: bigint): Sql {
  const pairs = native('list', sql`{f0: ${nativeCast(input, types.float64)}, f1: ${weight}}`);
  const counted = sql`list_filter(${pairs}, lambda pair: NOT isnan(pair.f0) AND pair.f1 > 0 AND isfinite(pair.f1))`;
  return inTypeOf(input, digest(withValues([sql`list_sort(${counted})`], thinned), weightedValue, fraction, size));
}

export const percentileAggregates: FunctionTable = {
  median: aggregate([numeric], sameAsFirst, median),
  percentile_cont: aggregate(
    [float64, constantOf(float64)],
    float64,
    (input, fraction, context) => native('quantile_cont', input, value(types.float64, fractionOf(fraction, context))),
    { withinGroup: true },
  ),
  quantile_cont: alias('percentile_cont'),
  approx_median: aggregate([numeric], estimateType, (input) => estimate(input, 0.5, DEFAULT_CENTROIDS)),
  approx_percentile_cont: aggregate(
    [numeric, constantOf(float64), optional(constantOf(int64))],
    estimateType,
    (input, fraction, centroids, context) => estimate(input, fractionOf(fraction, context), sizeOf(centroids)),
    { withinGroup: true },
  ),
  approx_percentile_cont_with_weight: aggregate(
    [numeric, float64, constantOf(float64), optional(constantOf(int64))],
    estimateType,
    (input, weight, fraction, centroids, context) =>
      weightedEstimate(input, weight, fractionOf(fraction, context), sizeOf(centroids)),
    { withinGroup: true },
  ),
};
