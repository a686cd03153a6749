import { failure } from '../../errors/error.ts';
import { types } from '../../values/data-type.ts';
import type { Value } from '../../values/value.ts';
import { callback, native, type Sql, sql, value } from '../plan/sql.ts';
import {
  gammaOf,
  INFINITE_BUCKET,
  KEY_OFFSET,
  MAX_BUCKETS,
  MIN_BUCKETS,
  MIN_ERROR_RATE,
  mergedState,
  piecesOf,
  quantileOf,
  type Settings,
  stateOf,
} from '../sketches/uddsketch.ts';
import { aggregate, type ConstantArgument, type FunctionTable, javascript, mergingAggregate } from './entry.ts';
import { binary, constantOf, float64, int64 } from './parameters.ts';

const numbers = types.list(types.float64);

function settingsOf(buckets: ConstantArgument<bigint>, { value: errorRate }: ConstantArgument<number>): Settings {
  if (buckets.value === null || buckets.value < MIN_BUCKETS || buckets.value > MAX_BUCKETS) {
    throw failure(
      'PlanQuery',
      `A sketch has ${MIN_BUCKETS} to ${MAX_BUCKETS} buckets, such as 128, not ${buckets.value}`,
    );
  }
  if (errorRate === null || !(errorRate >= MIN_ERROR_RATE && errorRate < 1)) {
    throw failure('PlanQuery', `An error rate is from ${MIN_ERROR_RATE} to below 1, such as 0.01, not ${errorRate}`);
  }
  return { maxBuckets: Number(buckets.value), errorRate };
}

/** NaN has no place in the order, and is left out as null is. */
function bucketOf(input: Sql, { errorRate }: Settings): Sql {
  const key = sql`ceil(ln(abs(${input})) / ${value(types.float64, Math.log(gammaOf(errorRate)))})`;
  return sql`CASE WHEN ${input} = 0 THEN 0 WHEN isinf(${input}) THEN sign(${input}) * ${INFINITE_BUCKET}
    WHEN NOT isnan(${input}) THEN sign(${input}) * (${KEY_OFFSET} + ${key}) END`;
}

/** The state that `finish` makes from how often each `item` occurs. */
function fromHistogram(item: Sql, finish: (tally: Map<number, number>) => Uint8Array): Sql {
  const histogram = native('histogram', item);
  const run = (items: Value, counts: Value) =>
    finish(new Map(((items ?? []) as number[]).map((each, index) => [each, (counts as number[])[index]!])));
  return callback(
    { parameters: [numbers, numbers], result: types.binary, seesNulls: true, run },
    sql`map_keys(${histogram})`,
    sql`CAST(map_values(${histogram}) AS DOUBLE[])`,
  );
}

function merge(state: Sql, settings: Settings) {
  const ofStates = (states: Value) => {
    const tally = new Map<number, number>();
    for (const each of (states ?? []) as (Uint8Array | null)[]) {
      for (const piece of each ? piecesOf(each, settings) : []) tally.set(piece, (tally.get(piece) ?? 0) + 1);
    }
    return mergedState(tally, settings);
  };
  const split = (bytes: Value) => piecesOf(bytes as Uint8Array, settings);
  return {
    whole: callback(
      { parameters: [types.list(types.binary)], result: types.binary, seesNulls: true, run: ofStates },
      native('list', state),
    ),
    items: callback({ parameters: [types.binary], result: numbers, run: split }, state),
    spread: (piece: Sql) => fromHistogram(piece, (tally) => mergedState(tally, settings)),
  };
}

export const quantileSketchFunctions: FunctionTable = {
  uddsketch_state: aggregate(
    [constantOf(int64), constantOf(float64), float64],
    binary,
    (buckets, errorRate, input, { distinct }) => {
      if (distinct)
        throw failure('Unsupported', 'uddsketch_state takes no DISTINCT; use SELECT DISTINCT in a subquery');
      const settings = settingsOf(buckets, errorRate);
      return fromHistogram(bucketOf(input, settings), (counts) => stateOf({ ...settings, level: 0, counts }));
    },
  ),
  uddsketch_merge: mergingAggregate(
    [constantOf(int64), constantOf(float64), binary],
    types.binary,
    (buckets, errorRate, state) => merge(state, settingsOf(buckets, errorRate)),
  ),
  uddsketch_calc: javascript([float64, binary], float64, (quantile, state) => {
    if (quantile >= 0 && quantile <= 1) return quantileOf(state, quantile);
    throw failure('EngineExecuteQuery', `A quantile is a number from 0 to 1, such as 0.99, not ${quantile}`);
  }),
};
