import { failure } from '../../errors/error.ts';
import type { QueryRange } from '../../promql/evaluation/scope.ts';
import { selectorsOf } from '../../promql/fields.ts';
import { FIELD_LABEL, type Labels, sortedByLabels, withLabel } from '../../promql/labels.ts';
import { sampleText } from '../../promql/number-text.ts';
import { parsePromql } from '../../promql/parse.ts';
import { type Answer, evaluateQuery, gridOf } from '../../promql/query.ts';
import type { StoredSeries } from '../../promql/selection/samples.ts';
import { type SeriesServices, withSeriesSource } from '../../promql/selection/source.ts';
import { textOf } from '../../promql/syntax/ast.ts';
import { typeOf } from '../../promql/type-check.ts';
import { jsonReply, type Reply, truncated } from './reply.ts';
import type { PromqlRequest } from './request.ts';

const MAX_POINTS = 11_000;

export function instantQuery(services: SeriesServices, request: PromqlRequest, now: number): Promise<Reply> {
  const time = request.time('time', now);
  return answer(services, request, { start: time, end: time, step: 0, lookback: request.lookback });
}

export function rangeQuery(services: SeriesServices, request: PromqlRequest): Promise<Reply> {
  const { range } = request;
  if (gridOf(range).count <= MAX_POINTS + 1) return answer(services, request, range);
  throw failure(
    'InvalidArguments',
    `exceeded maximum resolution of ${MAX_POINTS} points per series; lengthen the step`,
  );
}

async function answer(services: SeriesServices, request: PromqlRequest, range: QueryRange): Promise<Reply> {
  const expression = parsePromql(request.required('query'));
  const limit = request.limit();
  const type = typeOf(expression);
  const instant = range.step === 0;
  if (type === 'string') {
    if (instant) return jsonReply({ resultType: 'string', result: [range.start / 1000, textOf(expression)] });
    throw failure('InvalidArguments', 'A range query needs a scalar or an instant vector, not a string');
  }
  const result = await withSeriesSource(services, request, selectorsOf(expression), (source) =>
    evaluateQuery(source, expression, range),
  );
  const all = instant || result.passes.length === 1 ? seriesOf(result) : sortedByLabels(seriesOf(result));
  const { items, warnings } = truncated(all, limit);
  const data =
    instant && type === 'scalar' && all.length === 1
      ? [`{"resultType":"scalar","result":${sampleJson(all[0]!, 0)}}`]
      : resultJson(instant && type !== 'range vector' ? 'vector' : 'matrix', items);
  return { data, warnings: [...result.warnings, ...warnings], infos: result.infos };
}

function seriesOf({ passes }: Answer): StoredSeries[] {
  return passes.flatMap(({ field, series }) =>
    field === undefined ? series : series.map((one) => ({ ...one, labels: withLabel(one.labels, FIELD_LABEL, field) })),
  );
}

function* resultJson(type: 'vector' | 'matrix', result: readonly StoredSeries[]): Generator<string> {
  yield `{"resultType":"${type}","result":[`;
  for (const [index, series] of result.entries()) {
    yield `${index > 0 ? ',' : ''}{"metric":${labelsJson(series.labels)},${type === 'vector' ? '"value":' : '"values":['}`;
    for (let i = 0; i < series.times.length; i++) yield i > 0 ? `,${sampleJson(series, i)}` : sampleJson(series, i);
    yield type === 'vector' ? '}' : ']}';
  }
  yield ']}';
}

function sampleJson({ times, values }: StoredSeries, index: number): string {
  return `[${times[index]! / 1000},"${sampleText(values[index]!)}"]`;
}

function labelsJson(labels: Labels): string {
  return JSON.stringify(Object.fromEntries(labels));
}
