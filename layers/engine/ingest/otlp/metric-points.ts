import { type BucketRange, cumulativeBuckets, hasValidScale } from './exponential-buckets.ts';
import type { ExponentialPoint, HistogramPoint, NumberPoint, SummaryPoint } from './metric-messages.ts';

/** One sample of a data point. `suffix` ends its metric's name, and `label` tells it from the others of that name. */
export interface PointSample {
  readonly suffix: string;
  readonly value: number;
  readonly label?: readonly [name: 'le' | 'quantile', value: string];
}

/** A data point as Prometheus samples, or what is wrong with it. */
export type PointSamples = readonly PointSample[] | string;

const NO_RECORDED_VALUE = 1;

/** Whether the point says that its series has ended. */
export function endsSeries({ flags }: { flags: number }): boolean {
  return (flags & NO_RECORDED_VALUE) !== 0;
}

export function numberSamples(point: NumberPoint): PointSamples {
  const value = point.asDouble ?? point.asInt;
  return value === undefined && !endsSeries(point) ? 'has no value' : [{ suffix: '', value: Number(value) }];
}

function totals({ count, sum }: { count: bigint; sum: number | undefined }): PointSample[] {
  const counted = { suffix: '_count', value: Number(count) };
  return sum === undefined ? [counted] : [counted, { suffix: '_sum', value: sum }];
}

function bucket(bound: number | '+Inf', value: number): PointSample {
  return { suffix: '_bucket', value, label: ['le', bound === Number.NEGATIVE_INFINITY ? '-Inf' : String(bound)] };
}

export function histogramSamples(point: HistogramPoint): PointSamples {
  const { bucketCounts, explicitBounds } = point;
  if (bucketCounts.length > 0 && bucketCounts.length !== explicitBounds.length + 1) {
    return `has ${bucketCounts.length} bucket counts for ${explicitBounds.length} bounds, and needs one count more than bounds`;
  }
  if (explicitBounds.some((bound, index) => Number.isNaN(bound) || bound <= explicitBounds[index - 1]!)) {
    return 'has bounds that do not ascend';
  }
  const samples = totals(point);
  let total = 0;
  for (const [index, bound] of bucketCounts.length > 0 || endsSeries(point) ? explicitBounds.entries() : []) {
    total += Number(bucketCounts[index]);
    if (bound < Number.POSITIVE_INFINITY) samples.push(bucket(bound, total));
  }
  return [...samples, bucket('+Inf', Number(point.count))];
}

export function exponentialSamples(point: ExponentialPoint, range: BucketRange | undefined): PointSamples {
  if (!hasValidScale(point)) return `has the scale ${point.scale}, which is not from -10 to 20`;
  const buckets = Array.from(cumulativeBuckets(point, range), ([bound, count]) => bucket(bound, count));
  return [...totals(point), ...buckets, bucket('+Inf', Number(point.count))];
}

export function summarySamples(point: SummaryPoint): PointSamples {
  const quantiles = point.quantileValues.map(
    ({ quantile, value }): PointSample => ({ suffix: '', value, label: ['quantile', String(quantile)] }),
  );
  return [...totals(point), ...quantiles];
}
