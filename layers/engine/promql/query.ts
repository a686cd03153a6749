import { failure } from '../errors/error.ts';
import { Evaluator, type Surroundings } from './evaluation/evaluator.ts';
import { type Grid, type QueryRange, type Scope, type Series, timeAt } from './evaluation/scope.ts';
import { mergeEqual } from './evaluation/series.ts';
import type { Observation } from './explain.ts';
import { FieldPasses } from './fields.ts';
import { type Labels, NO_LABELS, sortedByLabels, withoutName } from './labels.ts';
import type { StoredSeries } from './selection/samples.ts';
import type { SeriesSource } from './selection/source.ts';
import type { Expression } from './syntax/ast.ts';
import { typeOf } from './type-check.ts';

export const DEFAULT_LOOKBACK = 300_000;

/** More would bury the result; they differ only in the values that they quote. */
const MAX_NOTES = 10;

export interface Answer {
  /** One entry for each of `FieldPasses.names`. A scalar is one series without labels. */
  readonly passes: readonly { readonly field: string | undefined; readonly series: readonly StoredSeries[] }[];
  readonly warnings: readonly string[];
  readonly infos: readonly string[];
}

export function gridOf({ start, end, step }: QueryRange): Grid {
  if (end < start) throw failure('InvalidArguments', 'The end time must not be before the start time');
  return { start, step, count: step > 0 ? Math.floor((end - start) / step) + 1 : 1 };
}

/** Evaluates anything but a string. `source` must reach the tables of `selectorsOf(expression)`. */
export async function evaluateQuery(
  source: SeriesSource,
  expression: Expression,
  query: QueryRange,
  observed?: Map<Expression, Observation>,
): Promise<Answer> {
  const grid = gridOf(query);
  if (typeOf(expression) === 'range vector' && query.step > 0) {
    throw failure(
      'InvalidArguments',
      'A range query needs a scalar or an instant vector, not a range vector; apply a function such as rate()',
    );
  }
  const fields = new FieldPasses(source.catalog, source.database, expression);
  const notes = { warning: new Set<string>(), info: new Set<string>() };
  const passes = [];
  for (const [pass, field] of fields.names.entries()) {
    const surroundings: Surroundings = {
      query,
      observed,
      budget: source.budget,
      select: (matchers, span) => source.select(fields.narrow(matchers, pass), span),
      note(level, text) {
        if (notes[level].size < MAX_NOTES) notes[level].add(`PromQL ${level}: ${text}`);
      },
    };
    passes.push({ field, series: await evaluatePass(new Evaluator(surroundings, grid), expression) });
  }
  return { passes, warnings: [...notes.warning], infos: [...notes.info] };
}

async function evaluatePass(scope: Scope, expression: Expression): Promise<StoredSeries[]> {
  const { grid, budget } = scope;
  const type = typeOf(expression);
  if (type === 'range vector') return rawSamples(scope, expression);
  const everyTime = new Float64Array(grid.count).map((_, step) => timeAt(grid, step));
  if (type === 'scalar') return [{ labels: NO_LABELS, times: everyTime, values: await scope.scalar(expression) }];

  const named: Series[] = [];
  await budget.each(await scope.vector(expression), (series) => {
    named.push({ ...series, labels: finalLabels(series) });
    return series.labels.size;
  });
  const results: StoredSeries[] = [];
  await budget.each(await mergeEqual(scope, named), ({ labels, steps, values }) => {
    const times = steps.length === grid.count ? everyTime : new Float64Array(steps).map((step) => everyTime[step]!);
    results.push({ labels, times, values });
    return steps.length;
  });
  return scope.query.step > 0 ? sortedByLabels(results) : results;
}

async function rawSamples(scope: Scope, expression: Expression): Promise<StoredSeries[]> {
  const { series, ends, width, release } = await scope.ranges(expression);
  const clipped = series
    .map(({ borrow, ...rest }) => {
      const { times, values } = borrow();
      const inside = (_: number, index: number) => times[index]! > ends.start - width && times[index]! <= ends.start;
      return { labels: finalLabels(rest), times: times.filter(inside), values: values.filter(inside) };
    })
    .filter(({ times }) => times.length > 0);
  release();
  return sortedByLabels(clipped);
}

function finalLabels({ labels, dropName }: { labels: Labels; dropName?: boolean }): Labels {
  return dropName ? withoutName(labels) : labels;
}
