import type { DataFile } from '../../storage/manifest/data-file.ts';
import type { FlowProgress } from '../../storage/manifest/progress.ts';
import { coverRanges, intersect, type TimeRange } from '../../values/time-range.ts';
import type { Windows } from '../analysis/windows.ts';

/** Each range is a condition on every row that is read. */
export const RANGES_PER_STEP = 32;
export const MAX_DIRTY_RANGES = 256;

/** `ranges` without the times of `holes`. Both are in order, and so is the result. */
export function subtract(ranges: readonly TimeRange[], holes: readonly TimeRange[]): TimeRange[] {
  return ranges.flatMap(({ min, max }) => {
    const rest: TimeRange[] = [];
    let from = min;
    for (const hole of holes) {
      if (hole.max < from || hole.min > max) continue;
      if (hole.min > from) rest.push({ min: from, max: hole.min - 1n });
      from = hole.max + 1n;
    }
    return from <= max ? [...rest, { min: from, max }] : rest;
  });
}

export function intersectRanges(ranges: readonly TimeRange[], others: readonly TimeRange[]): TimeRange[] {
  return subtract(ranges, subtract(ranges, others));
}

/**
 * The dirty windows to recompute in one step: the newest, since those are the ones being looked at, up to
 * about `maxRows` rows of `files`, and at least one window.
 */
export function takeNewest(
  dirty: readonly TimeRange[],
  files: readonly DataFile[],
  windows: Windows,
  maxRows: number,
): TimeRange[] {
  const ranges = dirty.slice(-RANGES_PER_STEP);
  if (ranges.length === 0) return [];
  const from = (time: bigint) => subtract(ranges, [{ min: ranges[0]!.min, max: time - 1n }]);
  if (estimateRows(files, ranges) <= maxRows) return ranges;
  let [low, high] = [ranges[0]!.min, ranges.at(-1)!.max];
  while (low < high) {
    const middle = low + (high - low) / 2n;
    if (estimateRows(files, from(middle)) <= maxRows) high = middle;
    else low = middle + 1n;
  }
  return from(windows.around(low).min);
}

/** As if each file's rows were spread evenly over its times. */
function estimateRows(files: readonly DataFile[], ranges: readonly TimeRange[]): number {
  let rows = 0;
  for (const { time, rows: count } of files) {
    for (const range of ranges) {
      const { min, max } = intersect(time, range);
      if (min <= max) rows += (count * Number(max - min + 1n)) / Number(time.max - time.min + 1n);
    }
  }
  return rows;
}

export function loadRanges(ranges: FlowProgress['dirty']): TimeRange[] {
  return ranges.map(([min, max]) => ({ min: BigInt(min), max: BigInt(max) }));
}

export function storeRanges(ranges: readonly TimeRange[]): FlowProgress['dirty'] {
  return coverRanges(ranges, MAX_DIRTY_RANGES).map(({ min, max }) => [String(min), String(max)]);
}
