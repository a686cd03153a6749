import { compareValues } from '../../values/compare.ts';
import type { Scope, Series } from '../evaluation/scope.ts';
import { compareLabels, type Labels } from '../labels.ts';
import { type Expression, textOf } from '../syntax/ast.ts';
import { compareSamples } from './sampling.ts';
import { type FunctionDefinition, type FunctionTable, vectorFunction } from './table.ts';

/** Compares runs of digits as numbers, so that `cpu9` comes before `cpu10`. */
function compareNaturally(a: string, b: string): number {
  const [left, right] = [a.match(/\d+|\D+/g) ?? [], b.match(/\d+|\D+/g) ?? []];
  for (let i = 0; i < Math.min(left.length, right.length); i++) {
    const [x, y] = [left[i]!, right[i]!];
    const order = /^\d/.test(x) && /^\d/.test(y) ? compareValues(BigInt(x), BigInt(y)) : compareValues(x, y);
    if (order !== 0) return order;
  }
  return left.length - right.length;
}

export function compareByLabels(names: readonly string[], a: Labels, b: Labels): number {
  for (const name of names) {
    const order = compareNaturally(a.get(name) ?? '', b.get(name) ?? '');
    if (order !== 0) return order;
  }
  return compareLabels(a, b);
}

async function sorted(scope: Scope, argument: Expression, compare: (a: Series, b: Series) => number) {
  const vector = await scope.vector(argument);
  if (scope.query.step > 0) scope.note('warning', 'sort is ineffective for range queries, which are ordered by labels');
  return scope.grid.count === 1 ? vector.toSorted(compare) : vector;
}

function byValue(sign: 1 | -1): FunctionDefinition {
  return vectorFunction(['instant vector'], (scope, [vector]) =>
    sorted(scope, vector!, (a, b) => compareSamples(a.values[0]!, b.values[0]!, sign)),
  );
}

function byLabel(sign: 1 | -1): FunctionDefinition {
  return vectorFunction(
    ['instant vector', 'string'],
    (scope, [vector, ...labels]) => {
      const names = labels.map(textOf);
      return sorted(scope, vector!, (a, b) => sign * compareByLabels(names, a.labels, b.labels));
    },
    { least: 1, most: Infinity },
  );
}

export const sortFunctions: FunctionTable = {
  sort: byValue(1),
  sort_desc: byValue(-1),
  sort_by_label: byLabel(1),
  sort_by_label_desc: byLabel(-1),
};
