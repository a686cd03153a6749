import { NANOS_PER, type TimeUnit } from '../values/data-type.ts';
import { floorDivide, type TimeRange } from '../values/time-range.ts';

/**
 * Time windows are UTC days. Where that would leave many small files, as years of daily readings would,
 * a wider level is used. Each level is 32 times the one below and nests it, so a file lies within one
 * window of every level above its own.
 */
const DAYS_FACTOR = 32;
/** At this level every storable time is in window 0 or -1. */
const TOP_LEVEL = 6;
const FEW_WINDOWS = 16;
const ROWS_WORTH_A_FILE = 10_000;

export function dayLength(unit: TimeUnit): bigint {
  return (86_400n * NANOS_PER.second) / NANOS_PER[unit];
}

export function dayOf(time: bigint, unit: TimeUnit): number {
  return Number(floorDivide(time, dayLength(unit)));
}

export function windowOf(day: number, level: number): number {
  return Math.floor(day / DAYS_FACTOR ** level);
}

/** The lowest level at which one window holds all of `range`. */
export function levelHolding(range: TimeRange, unit: TimeUnit): number {
  const [first, last] = [dayOf(range.min, unit), dayOf(range.max, unit)];
  let level = 0;
  while (level < TOP_LEVEL && windowOf(first, level) !== windowOf(last, level)) level++;
  return level;
}

/** The lowest level at which `rows` rows, on these days, fall into windows that are few or well filled. */
export function levelFor(days: Iterable<number>, rows: number): number {
  const allowed = Math.max(FEW_WINDOWS, rows / ROWS_WORTH_A_FILE);
  let windows = new Set(days);
  let level = 0;
  for (; level < TOP_LEVEL && windows.size > allowed; level++) {
    windows = new Set([...windows].map((window) => windowOf(window, 1)));
  }
  return level;
}
