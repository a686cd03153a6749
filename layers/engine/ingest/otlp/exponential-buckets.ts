import type { ExponentialPoint } from './metric-messages.ts';

/*
 * `sum by (le)` and `rate` are only right if all series of a metric have the same bounds at all times, while an
 * exponential histogram changes its scale and range as it goes. So every point is laid on one grid, over a
 * range that its table records and that only ever grows.
 */

/** 2^3 buckets to each doubling, so each is 9 % wide. */
const SCALE = 3;
const STEPS = 2 ** SCALE;

/** The powers of two between which a metric has buckets. */
export type BucketRange = readonly [low: number, high: number];

const WIDEST: BucketRange = [-32, 64];

export const RANGE_OPTION = 'greptime.semantic.metric.bucket_exponents';

export function parseRange(text: string | undefined): BucketRange | undefined {
  const match = /^(-?\d+),(-?\d+)$/.exec(text ?? '');
  return match ? [clamped(Number(match[1])), clamped(Number(match[2]))] : undefined;
}

function clamped(exponent: number): number {
  return Math.min(Math.max(exponent, WIDEST[0]), WIDEST[1]);
}

export function hasValidScale({ scale }: ExponentialPoint): boolean {
  return scale >= -10 && scale <= 20;
}

/** `range`, grown where the point has counts outside it: by a little more, so that it seldom has to grow again. */
export function rangeWith(range: BucketRange | undefined, point: ExponentialPoint): BucketRange | undefined {
  let [low, high] = range ?? [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  for (const { offset, bucketCounts } of hasValidScale(point) ? [point.positive, point.negative] : []) {
    const first = bucketCounts.findIndex(Boolean);
    if (first < 0) continue;
    const least = (offset + first) / 2 ** point.scale;
    const greatest = (offset + bucketCounts.findLastIndex(Boolean) + 1) / 2 ** point.scale;
    if (least < low) low = clamped(Math.floor(least) - 1);
    if (greatest > high) high = clamped(Math.ceil(greatest) + 1);
  }
  return low <= high ? [low, high] : undefined;
}

/** Rounded, so that no label depends on how a platform computes a power. */
const BOUNDS = Array.from({ length: (WIDEST[1] - WIDEST[0]) * STEPS + 1 }, (_, index) => {
  const bound = 2 ** (WIDEST[0] + index / STEPS);
  return index % STEPS === 0 ? bound : Number(bound.toPrecision(6));
});

/** Each finite bound, ascending, with how many values are at or below it. */
export function* cumulativeBuckets(
  point: ExponentialPoint,
  range: BucketRange | undefined,
): Generator<[number, number]> {
  const [first, last] = range ? [range[0] * STEPS, range[1] * STEPS] : [0, -1];
  const boundAt = (step: number) => BOUNDS[step - WIDEST[0] * STEPS]!;
  const negatives = countsUpTo(point.negative, point.scale);
  const below = negatives(Number.POSITIVE_INFINITY);
  // A series without negative values would only add zeros to a sum over these bounds.
  for (let step = last; below > 0 && step >= first; step--) yield [-boundAt(step), below - negatives(step)];
  const notAbove = below + Number(point.zeroCount);
  yield [0, notAbove];
  const positives = countsUpTo(point.positive, point.scale);
  for (let step = first; step <= last; step++) yield [boundAt(step), notAbove + positives(step)];
}

/** How many magnitudes are at or below a step of the grid. A bucket wider than a step is shared out evenly. */
function countsUpTo({ offset, bucketCounts }: ExponentialPoint['positive'], scale: number): (step: number) => number {
  const totals = [0];
  for (const count of bucketCounts) totals.push(totals.at(-1)! + Number(count));
  return (step) => {
    const place = Math.min(Math.max(step * 2 ** (scale - SCALE) - offset, 0), bucketCounts.length);
    const whole = Math.floor(place);
    return totals[whole]! + (place - whole) * Number(bucketCounts[whole] ?? 0);
  };
}
