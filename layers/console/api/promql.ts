import { periodOf, stepOf } from '../data/period.ts';
import type { Result } from '../data/result.ts';
import { post } from './request.ts';
import type { Scope } from './sql.ts';

export const PROMETHEUS_API = '/v1/prometheus/api/v1';

/** In place of a range: evaluate once, now. */
export const INSTANT = 'now';

const POINTS = 400;

type Sample = readonly [seconds: number, value: string];

interface Series {
  readonly metric: Readonly<Record<string, string>>;
  readonly values?: readonly Sample[];
  readonly value?: Sample;
}

type Data = { resultType: 'matrix' | 'vector'; result: Series[] } | { resultType: 'scalar' | 'string'; result: Sample };

/** A row for each sample, with a column for each label. */
export async function runPromql(query: string, range: string, { db, signal }: Scope): Promise<Result> {
  const ask = async (path: string, form: Record<string, string>) =>
    resultOf((await post<{ data: Data }>(`${PROMETHEUS_API}/${path}`, { query, db, ...form }, signal)).data);
  if (range === INSTANT) return ask('query', {});
  const period = periodOf(range);
  const step = stepOf(period, POINTS);
  const seconds = (millis: number) => String(millis / 1000);
  return {
    ...(await ask('query_range', { start: seconds(period.from), end: seconds(period.to), step: seconds(step) })),
    step,
  };
}

function resultOf(data: Data): Result {
  const isText = data.resultType === 'string';
  const series: Series[] =
    data.resultType === 'matrix' || data.resultType === 'vector'
      ? data.result
      : [{ metric: {}, value: data.result as Sample }];
  const labels = [...new Set(series.flatMap(({ metric }) => Object.keys(metric)))].sort(
    (a, b) => Number(b === '__name__') - Number(a === '__name__') || Number(a > b) - Number(a < b),
  );
  return {
    columns: [
      { name: 'time', type: 'TimestampMillisecond' },
      ...labels.map((name) => ({ name, type: 'String' })),
      { name: 'value', type: isText ? 'String' : 'Float64' },
    ],
    rows: series.flatMap(({ metric, values, value }) => {
      const cells = labels.map((name) => (Object.hasOwn(metric, name) ? metric[name]! : null));
      return (values ?? [value!]).map(([seconds, text]) => [
        Math.round(seconds * 1000),
        ...cells,
        isText ? text : Number(text.replace('Inf', 'Infinity')),
      ]);
    }),
  };
}
