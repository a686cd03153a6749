import type { CatalogState } from '../../catalog/state.ts';
import { timeUnitOf } from '../../catalog/table.ts';
import { expiryCutoff } from '../../storage/expiry.ts';
import { convertTime, storableTimes } from '../../values/time-range.ts';
import type { Shape } from '../analysis/shape.ts';

/** Two times of the source, each at the start of a window. */
export interface Horizons {
  /** Changes to earlier windows are left out: those have passed `EXPIRE AFTER`, or the sink's TTL. */
  readonly open: bigint;
  /** Earlier windows may have lost rows to the source's TTL, so they take additions and are never recomputed. */
  readonly whole: bigint;
}

/** The oldest time of which the sources' TTLs keep every row. */
export function sourceCutoff(catalog: CatalogState, { drivers, others, windows }: Shape, now: number): bigint {
  const cutoffs = [...drivers, ...others].map((table) => {
    const unit = timeUnitOf(table);
    const cutoff = expiryCutoff(catalog, table, now);
    return cutoff === storableTimes(unit).min ? windows.all.min : -convertTime(-cutoff, unit, windows.unit);
  });
  return cutoffs.reduce((a, b) => (a > b ? a : b), windows.all.min);
}

/** `oldestRow` is the time of the oldest row in a flow with no window, whose one window starts there. */
export function horizonsOf(
  shape: Shape,
  cutoff: bigint,
  openSince: number | undefined,
  oldestRow: bigint | undefined,
): Horizons {
  const { windows } = shape;
  const { min, max } = windows.all;
  if (!shape.windowed) return { open: min, whole: cutoff > (oldestRow ?? max) ? max + 1n : min };
  const since = openSince === undefined ? min : convertTime(BigInt(openSince), 'millisecond', windows.unit);
  const open = since <= min ? min : windows.around(since).min;
  const whole = cutoff <= min ? min : windows.around(cutoff - 1n).max + 1n;
  return { open, whole: whole > open ? whole : open };
}
