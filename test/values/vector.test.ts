import { expect, test } from 'vitest';
import { types } from '../../layers/engine/values/data-type.ts';
import { concatVectors, valuesOf, vectorOf } from '../../layers/engine/values/vector.ts';

test('long strings of one length share an entry only when they are equal', () => {
  const [a, b] = ['a', 'b'].map((end) => 'x'.repeat(20_000) + end);
  const joined = concatVectors(types.string, [vectorOf(types.string, [a, b]), 1, vectorOf(types.string, [b])]);
  expect(valuesOf(joined)).toEqual([a, b, null, b]);
  expect([...joined.codes]).toEqual([0, 1, -1, 1]);
});
