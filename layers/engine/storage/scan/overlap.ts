import { coverRanges, type TimeRange } from '../../values/time-range.ts';
import type { DataFile } from '../manifest/data-file.ts';

/** Each range costs every row a comparison, so beyond this many the closest are joined. */
const MAX_RANGES = 16;

const byMin = (a: TimeRange, b: TimeRange) => (a.min < b.min ? -1 : Number(a.min > b.min));

/**
 * The time ranges, in order, outside of which no key has two rows or a delete. Each stream is a set of
 * files that may share keys: those of one lane and partition.
 */
export function contestedRanges(streams: Iterable<readonly DataFile[]>): TimeRange[] {
  const ranges: TimeRange[] = [];
  for (const files of streams) {
    let reach: bigint | undefined;
    for (const { min, max } of files.map((file) => file.time).sort(byMin)) {
      if (reach !== undefined && min <= reach) ranges.push({ min, max: max < reach ? max : reach });
      if (reach === undefined || max > reach) reach = max;
    }
    for (const { conflicts } of files) if (conflicts) ranges.push(conflicts);
  }
  return coverRanges(ranges, MAX_RANGES);
}
