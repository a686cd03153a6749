import type { Binary } from '../syntax/ast.ts';
import type { Scope, Series } from './scope.ts';
import { chooser, groupSeries, mapSamples, mergeEqual, presence } from './series.ts';

/** `and`, `or` and `unless`. */
export async function combineSets(
  scope: Scope,
  { operator, matching = { except: true, labels: [] } }: Binary,
  left: readonly Series[],
  right: readonly Series[],
): Promise<Series[]> {
  const counts = chooser(matching);
  const [candidates, deciding] = operator === 'or' ? [right, left] : [left, right];
  const deciders = await groupSeries(scope, deciding, counts);
  const wanted = operator === 'and' ? 1 : 0;
  const kept = new Map<Series, Series[]>();
  for (const [key, group] of await groupSeries(scope, candidates, counts)) {
    const partners = deciders.get(key);
    const present = partners && presence(scope, partners);
    await scope.budget.spend(scope.grid.count);
    const choose = (value: number, step: number) => (present![step] === wanted ? value : undefined);
    for (const series of group) {
      if (present) kept.set(series, await mapSamples(scope, [series], choose, { keepName: true }));
      else if (!wanted) kept.set(series, [series]);
    }
  }
  // In the order of the input, which may have been sorted.
  const chosen = candidates.flatMap((series) => kept.get(series) ?? []);
  return operator === 'or' ? mergeEqual(scope, [...left, ...chosen]) : chosen;
}
