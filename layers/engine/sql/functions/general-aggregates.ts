import { failure } from '../../errors/error.ts';
import { types } from '../../values/data-type.ts';
import { native, nativeOverSet, sql, value } from '../plan/sql.ts';
import { aggregate, type Entry, type FunctionTable, sameAsFirst } from './entry.ts';
import { anything, boolean, constantOf, int64, integer, text, uint64 } from './parameters.ts';

function bitwise(name: string): Entry {
  return aggregate([integer], sameAsFirst, (bits) => native(name, bits));
}

export const generalAggregates: FunctionTable = {
  bool_and: aggregate([boolean], boolean, (truth) => native('bool_and', truth)),
  bool_or: aggregate([boolean], boolean, (truth) => native('bool_or', truth)),
  bit_and: bitwise('bit_and'),
  bit_or: bitwise('bit_or'),
  bit_xor: bitwise('bit_xor'),
  array_agg: aggregate(
    [anything],
    (item) => types.list(item.type),
    (item) => native('list', item),
    { ordered: true },
  ),
  string_agg: aggregate(
    [text, constantOf(text)],
    text,
    (item, separator) => native('string_agg', item, value(types.string, separator.value ?? '')),
    { ordered: true },
  ),
  nth_value: aggregate(
    [anything, constantOf(int64)],
    sameAsFirst,
    (item, position) => {
      if (!position.value) throw failure('PlanQuery', 'nth_value counts from 1, or backwards from -1');
      return sql`list_extract(${native('list', item)}, ${position})`;
    },
    { ordered: true },
  ),
  // DuckDB's own estimate is often a tenth off, and its exact count, which can spill to disk, is faster than `hll`.
  approx_distinct: aggregate([anything], uint64, (item) => nativeOverSet('count', item)),
};
