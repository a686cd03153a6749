import { native, type Sql, sql } from '../plan/sql.ts';
import { type FunctionTable, windowFunction } from './entry.ts';
import { float64 } from './parameters.ts';

/** Makes the median absolute deviation of normal data equal its standard deviation. */
const MAD_SCALE = 1.4826;

function finite(value: Sql): Sql {
  return sql`CASE WHEN isfinite(${value}) THEN ${value} END`;
}

/** `distance` in units of `spread`, which is infinite where there is no spread. */
function score(value: Sql, fewestValues: number, distance: Sql, spread: Sql): Sql {
  return sql`CASE WHEN isfinite(${value}) AND ${native('count', finite(value))} >= ${fewestValues}
    THEN CASE WHEN ${distance} = 0 THEN 0 ELSE ${distance} / ${spread} END END`;
}

/** How far a row's value lies from the others in its window. */
export const anomalyFunctions: FunctionTable = {
  anomaly_score_zscore: windowFunction([float64], float64, (value) => {
    const valid = finite(value);
    // The mean of equal values can be off by a rounding error.
    const distance = sql`CASE WHEN ${native('min', valid)} = ${value} AND ${native('max', valid)} = ${value} THEN 0
      ELSE abs(${value} - ${native('avg', valid)}) END`;
    return score(value, 2, distance, sql`sqrt(abs(${native('covar_pop', valid, valid)}))`);
  }),
  anomaly_score_mad: windowFunction([float64], float64, (value) => {
    const distance = sql`abs(${value} - ${native('median', finite(value))})`;
    return score(value, 3, distance, sql`(${native('mad', finite(value))} * ${MAD_SCALE})`);
  }),
  anomaly_score_iqr: windowFunction([float64, float64], float64, (value, reach) => {
    const quartile = (fraction: number) => native('quantile_cont', finite(value), sql`${fraction}`);
    const spread = sql`(${quartile(0.75)} - ${quartile(0.25)})`;
    const outside = sql`greatest(${quartile(0.25)} - ${value}, ${value} - ${quartile(0.75)})`;
    const distance = sql`greatest(${outside} - ${reach} * ${spread}, 0)`;
    return sql`CASE WHEN ${reach} >= 0 THEN ${score(value, 3, distance, spread)} END`;
  }),
};
