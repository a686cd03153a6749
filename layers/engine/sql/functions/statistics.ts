import { failure } from '../../errors/error.ts';
import { native, type Sql, sql } from '../plan/sql.ts';
import { aggregate, alias, type Entry, type FunctionTable } from './entry.ts';
import { float64, uint64 } from './parameters.ts';

type Basis = 'samp' | 'pop';

/**
 * DuckDB's variance, and all that it builds on it, fails on a NaN or an infinity; its covariance gives NaN.
 * An overflow can leave that at minus infinity.
 */
function variance(basis: Basis, value: Sql): Sql {
  return sql`abs(${native(`covar_${basis}`, value, value)})`;
}

/** Population moments of the rows in which neither value is null. */
interface Moments {
  readonly count: Sql;
  readonly meanX: Sql;
  readonly meanY: Sql;
  readonly varianceX: Sql;
  readonly varianceY: Sql;
  readonly covariance: Sql;
}

function ofPairs(formula: (moments: Moments) => Sql): Entry {
  return aggregate([float64, float64], float64, (y, x, { distinct }) => {
    if (distinct) throw failure('Unsupported', 'A regression takes no DISTINCT; use SELECT DISTINCT in a subquery');
    return formula({
      count: native('regr_count', y, x),
      meanX: native('regr_avgx', y, x),
      meanY: native('regr_avgy', y, x),
      varianceX: variance('pop', sql`CASE WHEN ${y} IS NOT NULL THEN ${x} END`),
      varianceY: variance('pop', sql`CASE WHEN ${x} IS NOT NULL THEN ${y} END`),
      covariance: native('covar_pop', y, x),
    });
  });
}

function slope({ covariance, varianceX }: Moments): Sql {
  return sql`(${covariance} / nullif(${varianceX}, 0))`;
}

function correlation({ covariance, varianceX, varianceY }: Moments): Sql {
  return sql`(${covariance} / nullif(sqrt(${varianceX}) * sqrt(${varianceY}), 0))`;
}

// Their `_samp` spellings are not aliases, because upstream keeps them in a column's name.
const sampleVariance = aggregate([float64], float64, (value) => variance('samp', value));
const sampleDeviation = aggregate([float64], float64, (value) => sql`sqrt(${variance('samp', value)})`);

export const statisticalAggregates: FunctionTable = {
  var: sampleVariance,
  var_samp: sampleVariance,
  var_sample: alias('var'),
  var_pop: aggregate([float64], float64, (value) => variance('pop', value)),
  var_population: alias('var_pop'),
  stddev: sampleDeviation,
  stddev_samp: sampleDeviation,
  stddev_pop: aggregate([float64], float64, (value) => sql`sqrt(${variance('pop', value)})`),
  std: alias('stddev_pop'),
  variance: alias('var_pop'),
  covar_samp: aggregate([float64, float64], float64, (y, x) => native('covar_samp', y, x)),
  covar: alias('covar_samp'),
  covar_pop: aggregate([float64, float64], float64, (y, x) => native('covar_pop', y, x)),
  corr: ofPairs(correlation),
  regr_count: aggregate([float64, float64], uint64, (y, x) => native('regr_count', y, x)),
  regr_avgx: ofPairs(({ meanX }) => meanX),
  regr_avgy: ofPairs(({ meanY }) => meanY),
  regr_slope: ofPairs(slope),
  regr_intercept: ofPairs((moments) => sql`${moments.meanY} - ${slope(moments)} * ${moments.meanX}`),
  regr_r2: ofPairs((moments) => sql`pow(${correlation(moments)}, 2)`),
  regr_sxx: ofPairs(({ count, varianceX }) => sql`${count} * ${varianceX}`),
  regr_syy: ofPairs(({ count, varianceY }) => sql`${count} * ${varianceY}`),
  regr_sxy: ofPairs(({ count, covariance }) => sql`${count} * ${covariance}`),
};
