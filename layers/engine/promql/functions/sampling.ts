import { failure } from '../../errors/error.ts';
import { hashText } from '../../values/hash.ts';
import { byStep, type StepRun } from '../evaluation/by-step.ts';
import type { Scope, Series } from '../evaluation/scope.ts';
import { mapSamples, SeriesBuilder } from '../evaluation/series.ts';
import { labelsKey } from '../labels.ts';
import { sampleText } from '../number-text.ts';
import type { Aggregation } from '../syntax/ast.ts';
import { groupsOf } from './aggregations.ts';
import type { AggregationDefinition } from './table.ts';

/** The aggregations that keep some of their input's samples as they are. */

async function parameterOf(scope: Scope, { name, args }: Aggregation): Promise<Float64Array> {
  const values = await scope.scalar(args[0]!);
  if (values.includes(Number.NaN)) throw failure('EngineExecuteQuery', `The parameter of ${name} is NaN`);
  return values;
}

/** `choose` gives the positions in the run of at most `k` values, best first. */
function choosing(choose: (run: StepRun, k: number) => readonly number[]): AggregationDefinition {
  async function evaluate(scope: Scope, aggregation: Aggregation): Promise<Series[]> {
    const ks = await parameterOf(scope, aggregation);
    const results: Series[] = [];
    for (const { members } of await groupsOf(scope, aggregation)) {
      const builders = new Map<Series, SeriesBuilder>();
      await byStep(scope, members, (run) => {
        const k = Math.min(Math.floor(ks[run.step]!), run.to - run.from);
        for (const at of k < 1 ? [] : choose(run, k)) {
          const series = members[run.members[at]!]!;
          if (!builders.has(series))
            builders.set(series, new SeriesBuilder(scope.budget, series.labels, series.dropName));
          builders.get(series)!.add(run.step, run.values[at]!);
        }
      });
      for (const builder of builders.values()) results.push(...builder.finish());
    }
    return results;
  }
  return { parameters: ['scalar', 'instant vector'], returns: 'instant vector', evaluate };
}

/** Orders values ascending, or with a sign of -1 descending; NaN comes last either way. */
export function compareSamples(a: number, b: number, sign: 1 | -1): number {
  if (Number.isNaN(a) || Number.isNaN(b)) return Number(Number.isNaN(a)) - Number(Number.isNaN(b));
  return a === b ? 0 : sign * (a - b);
}

function firstInOrder({ values, from, to }: StepRun, k: number, sign: 1 | -1): number[] {
  // Prometheus leaves ties open. GreptimeDB orders them by their labels, in the same direction.
  const compare = (a: number, b: number) => compareSamples(values[a]!, values[b]!, sign) || sign * (a - b);
  let best: number[] = [];
  let worstKept: number | undefined;
  // Candidates are sorted k at a time, and most values are turned away by one comparison.
  for (let at = from; at < to; at++) {
    if (worstKept !== undefined && compare(at, worstKept) >= 0) continue;
    if (best.push(at) < 2 * k) continue;
    best = best.sort(compare).slice(0, k);
    worstKept = best[k - 1];
  }
  return best.sort(compare).slice(0, k);
}

/** A series is in the sample or not by its labels alone, so that `r` and `r - 1` give complements. */
async function limitRatio(scope: Scope, aggregation: Aggregation): Promise<Series[]> {
  const ratios = await parameterOf(scope, aggregation);
  const excessive = ratios.find((ratio) => Math.abs(ratio) > 1);
  if (excessive !== undefined) {
    const capped = Math.sign(excessive);
    scope.note('warning', `ratio value should be between -1 and 1, got ${sampleText(excessive)}, capping to ${capped}`);
  }
  const results: Series[] = [];
  for (const series of await scope.vector(aggregation.args[1]!)) {
    const place = hashText(labelsKey(series.labels), 0) / 2 ** 32;
    const inSample = (ratio: number) => (ratio >= 0 ? place < ratio : place >= 1 + ratio);
    const choose = (value: number, step: number) => (inSample(ratios[step]!) ? value : undefined);
    results.push(...(await mapSamples(scope, [series], choose, { keepName: true })));
  }
  return results;
}

export const samplingAggregations: Readonly<Record<string, AggregationDefinition>> = {
  topk: choosing((run, k) => firstInOrder(run, k, -1)),
  bottomk: choosing((run, k) => firstInOrder(run, k, 1)),
  limitk: choosing(({ from }, k) => Array.from({ length: k }, (_, index) => from + index)),
  limit_ratio: { parameters: ['scalar', 'instant vector'], returns: 'instant vector', evaluate: limitRatio },
};
