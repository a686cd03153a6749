import { failure } from '../../errors/error.ts';
import { byStep } from '../evaluation/by-step.ts';
import type { Scope, Series } from '../evaluation/scope.ts';
import { groupSeries, SeriesBuilder } from '../evaluation/series.ts';
import { filterLabels, labelsText, withLabel } from '../labels.ts';
import { labelNumberText, parseNumberText } from '../number-text.ts';
import type { Expression } from '../syntax/ast.ts';
import { type Buckets, bucketFraction, bucketQuantile, forceMonotonic } from './buckets.ts';
import { labelName } from './labels.ts';
import { checkQuantiles } from './statistics.ts';
import { type FunctionTable, vectorFunction } from './table.ts';

export const BUCKET_LABEL = 'le';
const MAX_QUANTILES = 10;

/** Gives one result of a histogram at the current step, with an extra label if it has several. */
type Emit = (value: number, label?: readonly [name: string, value: string]) => void;

/** Gathers the series of each classic histogram, and visits its buckets at each step. */
async function overHistograms(
  scope: Scope,
  argument: Expression,
  visit: (buckets: Buckets, step: number, emit: Emit) => void,
): Promise<Series[]> {
  const bounds = new Map<Series, number>();
  for (const series of await scope.vector(argument)) {
    const text = series.labels.get(BUCKET_LABEL) ?? '';
    const bound = parseNumberText(text);
    if (bound !== undefined) bounds.set(series, bound);
    else scope.note('warning', `bucket label "le" is missing or has a malformed value of ${JSON.stringify(text)}`);
  }
  const isOther = (name: string) => name !== BUCKET_LABEL;
  const results: Series[] = [];
  for (const group of (await groupSeries(scope, [...bounds.keys()], isOther)).values()) {
    const labels = filterLabels(group[0]!.labels, isOther);
    const groupBounds = group.sort((a, b) => bounds.get(a)! - bounds.get(b)!).map((series) => bounds.get(series)!);
    const builders = new Map<string | undefined, SeriesBuilder>();
    await byStep(scope, group, ({ step, values, members, from, to }) => {
      const buckets = { bounds: [] as number[], counts: [] as number[] };
      for (let at = from; at < to; at++) {
        const bound = groupBounds[members[at]!]!;
        // "1" and "1.0" are one bucket.
        if (bound === buckets.bounds.at(-1)) buckets.counts.push(buckets.counts.pop()! + values[at]!);
        else buckets.counts[buckets.bounds.push(bound) - 1] = values[at]!;
      }
      visit(buckets, step, (value, label) => {
        if (!builders.has(label?.[1])) {
          if (label && labels.has(label[0])) {
            throw failure('EngineExecuteQuery', `${labelsText(labels)} already has the label "${label[0]}"`);
          }
          scope.budget.checkSeries(results.length + builders.size + 1);
          builders.set(label?.[1], new SeriesBuilder(scope.budget, label ? withLabel(labels, ...label) : labels, true));
        }
        builders.get(label?.[1])!.add(step, value);
      });
    });
    for (const builder of builders.values()) results.push(...builder.finish());
  }
  return results;
}

function mend(scope: Scope, buckets: Buckets): Buckets {
  if (forceMonotonic(buckets)) scope.note('info', 'input to histogram_quantile needed to be fixed for monotonicity');
  return buckets;
}

/** These read native histograms and pass over floats, which are all that is stored. */
const nativeOnly = vectorFunction(['instant vector'], async () => []);

export const histogramFunctions: FunctionTable = {
  histogram_quantile: vectorFunction(['scalar', 'instant vector'], async (scope, [phi, vector]) => {
    const phis = checkQuantiles(scope, await scope.scalar(phi!));
    return overHistograms(scope, vector!, (buckets, step, emit) =>
      emit(bucketQuantile(mend(scope, buckets), phis[step]!)),
    );
  }),
  histogram_quantiles: vectorFunction(
    ['instant vector', 'string', 'scalar'],
    async (scope, [vector, label, ...wanted]) => {
      const name = labelName(label!);
      const lists: Float64Array[] = [];
      for (const phi of wanted) lists.push(checkQuantiles(scope, await scope.scalar(phi)));
      return overHistograms(scope, vector!, (buckets, step, emit) => {
        mend(scope, buckets);
        for (const phi of new Set(lists.map((phis) => phis[step]!))) {
          emit(bucketQuantile(buckets, phi), [name, labelNumberText(phi)]);
        }
      });
    },
    { most: 2 + MAX_QUANTILES },
  ),
  histogram_fraction: vectorFunction(['scalar', 'scalar', 'instant vector'], async (scope, [lower, upper, vector]) => {
    const [lowers, uppers] = [await scope.scalar(lower!), await scope.scalar(upper!)];
    return overHistograms(scope, vector!, (buckets, step, emit) =>
      emit(bucketFraction(buckets, lowers[step]!, uppers[step]!)),
    );
  }),
  histogram_count: nativeOnly,
  histogram_sum: nativeOnly,
  histogram_avg: nativeOnly,
  histogram_stddev: nativeOnly,
  histogram_stdvar: nativeOnly,
};
