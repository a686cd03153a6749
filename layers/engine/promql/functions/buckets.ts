import { beyondQuantiles, isQuantile } from './statistics.ts';

/** A classic histogram at one step: ascending upper bounds, and how many observations lie at or below each. */
export interface Buckets {
  readonly bounds: readonly number[];
  readonly counts: number[];
}

const ROUNDING_NOISE = 1e-12;

/** Raises each count that is below the one before it. Says whether more than rounding noise had to be mended. */
export function forceMonotonic({ counts }: Buckets): boolean {
  let mended = false;
  for (let i = 1; i < counts.length; i++) {
    const [previous, count] = [counts[i - 1]!, counts[i]!];
    const noise = Math.abs(count - previous) < ROUNDING_NOISE * (Math.abs(count) + Math.abs(previous));
    if (noise || count < previous) counts[i] = previous;
    mended ||= !noise && count < previous;
  }
  return mended;
}

/** Observations are taken to be spread evenly within a bucket. */
export function bucketQuantile({ bounds, counts }: Buckets, phi: number): number {
  if (!isQuantile(phi)) return beyondQuantiles(phi);
  const last = bounds.length - 1;
  if (last < 1 || bounds[last] !== Infinity || !counts[last]) return Number.NaN;
  const rank = phi * counts[last];
  let at = 0;
  while (at < last && !(counts[at]! >= rank)) at++;
  if (at === last) return bounds[last - 1]!;
  if (at === 0 && bounds[0]! <= 0) return bounds[0]!;
  const [lower, below] = at === 0 ? [0, 0] : [bounds[at - 1]!, counts[at - 1]!];
  return lower + (bounds[at]! - lower) * ((rank - below) / (counts[at]! - below));
}

/** The share of the observations that lie between two values. */
export function bucketFraction(buckets: Buckets, lower: number, upper: number): number {
  const total = buckets.counts.at(-1)!;
  if (buckets.bounds.at(-1) !== Infinity || total === 0 || Number.isNaN(lower) || Number.isNaN(upper))
    return Number.NaN;
  return lower >= upper ? 0 : (rankOf(buckets, upper) - rankOf(buckets, lower)) / total;
}

/** The observations in a bucket that is open at one end are taken to lie at that infinity. */
function rankOf({ bounds, counts }: Buckets, value: number): number {
  const at = bounds.findIndex((bound) => value <= bound);
  const lower = at > 0 ? bounds[at - 1]! : bounds[0]! > 0 ? 0 : -Infinity;
  const [below, upTo] = [at > 0 ? counts[at - 1]! : 0, counts[at]!];
  if (value <= lower) return below;
  if (value === bounds[at] || lower === -Infinity) return Math.min(upTo, counts.at(-1)!);
  return Math.min(below + ((upTo - below) * (value - lower)) / (bounds[at]! - lower), counts.at(-1)!);
}
