import { NANOS_PER, type TimeUnit } from './data-type.ts';

/** Times in one unit; both ends belong to the range. */
export interface TimeRange {
  readonly min: bigint;
  readonly max: bigint;
}

// The two extreme 64-bit values are infinities to Parquet readers, and years end near 262,000, as upstream's do.
const MAX_NANOS = 2n ** 63n - 2n;
const MIN_SECONDS = -8_334_601_228_800n;
const MAX_SECONDS = 8_210_266_876_799n;

/** The timestamps that a column of this unit can hold. */
export function storableTimes(unit: TimeUnit): TimeRange {
  if (unit === 'nanosecond') return { min: -MAX_NANOS, max: MAX_NANOS };
  const perSecond = NANOS_PER.second / NANOS_PER[unit];
  return { min: MIN_SECONDS * perSecond, max: (MAX_SECONDS + 1n) * perSecond - 1n };
}

export function overlaps(a: TimeRange, b: TimeRange): boolean {
  return a.min <= b.max && b.min <= a.max;
}

export function contains(outer: TimeRange, inner: TimeRange): boolean {
  return outer.min <= inner.min && inner.max <= outer.max;
}

/** Has `min` above `max` if the two do not overlap. */
export function intersect(a: TimeRange, b: TimeRange): TimeRange {
  return { min: a.min > b.min ? a.min : b.min, max: a.max < b.max ? a.max : b.max };
}

/** The least range that holds each of `ranges`, of which there is at least one. */
export function hull(ranges: readonly TimeRange[]): TimeRange {
  return ranges.reduce((a, b) => ({ min: a.min < b.min ? a.min : b.min, max: a.max > b.max ? a.max : b.max }));
}

/** The same times in order, with ranges that are at most `gap` apart joined. */
export function joinRanges(ranges: readonly TimeRange[], gap: bigint): TimeRange[] {
  const joined: TimeRange[] = [];
  for (const range of ranges.toSorted((a, b) => Number(a.min - b.min))) {
    const last = joined.at(-1);
    if (!last || range.min - last.max > gap) joined.push(range);
    else if (range.max > last.max) joined[joined.length - 1] = { min: last.min, max: range.max };
  }
  return joined;
}

/** At most `limit` ranges, in order, that cover `ranges`. The closest are joined first. */
export function coverRanges(ranges: readonly TimeRange[], limit: number): TimeRange[] {
  const disjoint = joinRanges(ranges, 1n);
  if (disjoint.length <= limit) return disjoint;
  const gaps = disjoint.slice(1).map((range, index) => range.min - disjoint[index]!.max);
  return joinRanges(disjoint, gaps.sort((a, b) => Number(a - b))[disjoint.length - limit - 1]!);
}

export function floorDivide(dividend: bigint, divisor: bigint): bigint {
  const quotient = dividend / divisor;
  return dividend % divisor < 0n ? quotient - 1n : quotient;
}

/** Rounds towards the past when `to` is the coarser unit. */
export function convertTime(time: bigint, from: TimeUnit, to: TimeUnit): bigint {
  return floorDivide(time * NANOS_PER[from], NANOS_PER[to]);
}
