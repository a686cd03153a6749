import { failure } from '../../errors/error.ts';
import { native, raw } from '../plan/sql.ts';
import { type FunctionTable, sameAsFirst, windowFunction } from './entry.ts';
import { alike, anything, constantOf, float64, int64, optional, uint64 } from './parameters.ts';

function neighbour(name: 'lag' | 'lead') {
  return windowFunction([alike, optional(int64), optional(alike)], sameAsFirst, (value, distance, fallback) =>
    native(name, value, distance ?? raw('1'), fallback ?? raw('NULL')),
  );
}

export const windowFunctions: FunctionTable = {
  row_number: windowFunction([], uint64, () => native('row_number')),
  rank: windowFunction([], uint64, () => native('rank')),
  dense_rank: windowFunction([], uint64, () => native('dense_rank')),
  percent_rank: windowFunction([], float64, () => native('percent_rank')),
  cume_dist: windowFunction([], float64, () => native('cume_dist')),
  ntile: windowFunction([constantOf(int64)], uint64, (buckets) => {
    if (buckets.value !== null && buckets.value > 0n) return native('ntile', buckets);
    throw failure('EngineExecuteQuery', 'ntile needs a number of buckets that is 1 or more');
  }),
  lag: neighbour('lag'),
  lead: neighbour('lead'),
  first_value: windowFunction([anything], sameAsFirst, (value) => native('first_value', value)),
  last_value: windowFunction([anything], sameAsFirst, (value) => native('last_value', value)),
  nth_value: windowFunction([anything, int64], sameAsFirst, (value, position) => native('nth_value', value, position)),
};
