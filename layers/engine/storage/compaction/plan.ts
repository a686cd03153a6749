import type { Table } from '../../catalog/objects.ts';
import { timeUnitOf } from '../../catalog/table.ts';
import { groupBy } from '../../values/group-by.ts';
import { overlaps, storableTimes, type TimeRange } from '../../values/time-range.ts';
import { findFilter, indexSpecsOf } from '../indexes/build.ts';
import type { DataFile } from '../manifest/data-file.ts';
import { groupByPartition } from '../partitions.ts';
import { dayLength, dayOf, levelFor, levelHolding, windowOf } from '../windows.ts';

/** How many files of like size a window gathers before they are merged. */
export const FAN_IN = 8;
/** A window that has had no new file for this long is tidied up. */
const COLD_MS = 300_000;
/** Files below this many rows count as equal in size. */
const SMALL_ROWS = 32_768;
// These bound the memory and the time of one merge.
const MAX_ROWS = 4_000_000;
const MAX_BYTES = 192 * 2 ** 20;
const MAX_FILES = 512;
/** DuckDB counts only a part of what a merge of long values takes. */
const MEMORY_SHARE = 1 / 4;

/** `routine` weighs the cost of a rewrite; `full` merges all it can; `expiry` only removes expired rows. */
export type Effort = 'routine' | 'full' | 'expiry';

export interface PlanOptions {
  readonly effort: Effort;
  readonly now: number;
  /** Rows before this time have expired. */
  readonly cutoff: bigint;
  /** See `consumedThrough`. */
  readonly consumed: number;
  /** What DuckDB may use. */
  readonly memory: number;
}

export interface Merge {
  /** Adjacent in sequence within one window, so no other file holds a row between two of theirs for a key. */
  readonly inputs: readonly DataFile[];
  /** The window's files with earlier sequence numbers that share time with the inputs. */
  readonly older: readonly DataFile[];
  /** Whether every flow has read the inputs. */
  readonly consumed: boolean;
}

/** Files whose sequence ranges interleave, which therefore merge together or not at all. */
type Run = readonly DataFile[];

/** Merges for one table's files on one lane. No two share a file, so they may run at once. */
export function planMerges(table: Table, files: readonly DataFile[], options: PlanOptions): Merge[] {
  return windowsOf(table, files).flatMap((window) => {
    const runs = runsOf(window);
    const toMerge = (inputs: readonly DataFile[]): Merge => {
      const earlier = window.filter((file) => !file.append && file.maxSequence < inputs[0]!.minSequence);
      const older = earlier.filter((file) => inputs.some((input) => overlaps(input.time, file.time)));
      return { inputs, older, consumed: inputs.every((file) => file.maxSequence <= options.consumed) };
    };
    const cold = window.every((file) => options.now - file.createdAt >= COLD_MS);
    const merges = groupRuns(runs, options, cold).map((group) => toMerge(group.flat()));
    const merged = new Set(merges.flatMap(({ inputs }) => inputs));
    const alone = runs.filter((run) => !merged.has(run[0]!) && fits([run], options.memory)).map(toMerge);
    return [...merges, ...alone.filter((merge) => worthRewriting(table, merge, options, cold))];
  });
}

/** The merge's output has no row outside this range. */
export function keptTimes(table: Table, merge: Merge, cutoff: bigint): TimeRange {
  const { min, max } = storableTimes(timeUnitOf(table));
  return { min: mayExpire(merge, cutoff) ? cutoff : min, max };
}

/** Whether the merge may leave out expired rows. An older row must never outlive the row that hides it. */
function mayExpire({ older, consumed }: Merge, cutoff: bigint): boolean {
  return consumed && older.every((file) => file.time.min >= cutoff);
}

/** An older file outside the merge may still hold the key, and then its delete has to stay. */
export function mayDropDeletes({ older, consumed }: Merge): boolean {
  return consumed && older.length === 0;
}

/** The files that can go without a rewrite: all their rows have expired, and hide none that stay. */
export function expiredFiles(files: readonly DataFile[], { cutoff, consumed }: PlanOptions): DataFile[] {
  const stays = (file: DataFile) => file.maxSequence > consumed || (file.time.max >= cutoff && !file.transient);
  const straddling = files.filter((file) => !file.append && file.time.min < cutoff && stays(file));
  const hides = (file: DataFile) =>
    !file.append && straddling.some((other) => other.minSequence < file.maxSequence && overlaps(other.time, file.time));
  return files.filter((file) => !stays(file) && (file.transient || !hides(file)));
}

/** Each window's files in sequence. No key is in two windows. */
function windowsOf(table: Table, all: readonly DataFile[]): DataFile[][] {
  const unit = timeUnitOf(table);
  const files = all.filter((file) => !file.transient).sort((a, b) => a.minSequence - b.minSequence);
  const days = files.map((file) => dayOf(file.time.min, unit));
  const level = files.reduce(
    (widest, file) => Math.max(widest, levelHolding(file.time, unit)),
    levelFor(days, rowsOf(files)),
  );
  const windows = groupBy(files, (file, index) => `${file.append} ${windowOf(days[index]!, level)}`);
  return [...windows.values()].flatMap(groupByPartition);
}

function runsOf(window: readonly DataFile[]): Run[] {
  const runs: DataFile[][] = [];
  let reach = 0;
  for (const file of window) {
    if (file.minSequence <= reach) runs.at(-1)!.push(file);
    else runs.push([file]);
    reach = Math.max(reach, file.maxSequence);
  }
  return runs;
}

/**
 * Size tiers: going back from the newest run, a group takes in older runs until one is far larger than
 * its own. A row is then rewritten about once for each eightfold growth of its window.
 */
function groupRuns(runs: readonly Run[], { effort, memory }: PlanOptions, cold: boolean): Run[][] {
  if (effort === 'expiry') return [];
  const everything = effort === 'full' || (cold && runs.flat().some((file) => file.hasDeletes));
  const ratio = everything ? Number.POSITIVE_INFINITY : cold ? 16 : 4;
  const groups: Run[][] = [];
  let group: Run[] = [];
  let largest = SMALL_ROWS / 4;
  const close = (full: boolean) => {
    const grows = full && rowsOf(group.flat()) >= 2 * largest;
    if (group.length >= (everything || cold || grows ? 2 : FAN_IN)) groups.push(group);
    group = [];
    largest = SMALL_ROWS / 4;
  };
  for (const run of runs.toReversed()) {
    if (rowsOf(run) > ratio * largest) close(false);
    else if (!fits([run, ...group], memory)) close(true);
    group.unshift(run);
    largest = Math.max(largest, rowsOf(run));
  }
  close(false);
  return groups;
}

/** A single file always fits: it was written in one go. */
function fits(runs: readonly Run[], memory: number): boolean {
  const files = runs.flat();
  const bytes = files.reduce((sum, file) => sum + file.bytes, 0);
  return (
    runs.length === 1 ||
    (files.length <= MAX_FILES && rowsOf(files) <= MAX_ROWS && bytes <= Math.min(MAX_BYTES, MEMORY_SHARE * memory))
  );
}

function worthRewriting(table: Table, merge: Merge, { effort, cutoff }: PlanOptions, cold: boolean): boolean {
  const day = dayLength(timeUnitOf(table));
  const expires = ({ time }: DataFile) => {
    const expired = cutoff - time.min;
    // Rewriting at every sweep would cost far more than the expired rows do.
    const due = effort !== 'routine' || expired >= day || expired * 2n > time.max - time.min;
    return expired > 0n && due && mayExpire(merge, cutoff);
  };
  if (merge.inputs.some(expires)) return true;
  if (effort === 'expiry') return false;
  const specs = indexSpecsOf(table);
  if (merge.inputs.some((file) => specs.some(({ column, kind }) => !findFilter(file, column.id, kind)))) return true;
  if (effort === 'routine' && !cold) return false;
  const stale = (file: DataFile) => effort === 'full' && file.schemaVersion < table.schemaVersion;
  return merge.inputs.some((file) => !file.compacted || stale(file) || (file.hasDeletes && mayDropDeletes(merge)));
}

function rowsOf(files: readonly DataFile[]): number {
  return files.reduce((sum, file) => sum + file.rows, 0);
}
