import type { TimeRange } from '../values/time-range.ts';
import { concatVectors, takeRows, type Vector } from '../values/vector.ts';
import type { Batch } from './contracts.ts';

export function takeBatchRows(batch: Batch, rows: Int32Array): Batch {
  const columns = new Map([...batch.columns].map(([id, vector]) => [id, takeRows(vector, rows)]));
  return { rowCount: rows.length, columns };
}

/**
 * A column is null in the rows of a batch that lacks it. The dictionaries of the columns `keys`, or of all
 * columns, come out without repeated strings.
 */
export function concatBatches(batches: readonly Batch[], keys?: readonly number[]): Batch {
  const columns = new Map<number, Vector>();
  const keyIds = keys && new Set(keys);
  for (const batch of batches) {
    for (const [id, { type }] of batch.columns) {
      if (columns.has(id)) continue;
      const parts = batches.map((part) => part.columns.get(id) ?? part.rowCount);
      columns.set(id, concatVectors(type, parts, keyIds?.has(id) ?? true));
    }
  }
  return { rowCount: batches.reduce((sum, batch) => sum + batch.rowCount, 0), columns };
}

/** Up to this many cells, a join costs less than keeping its batches apart, however empty it is. */
const CHEAP_CELLS = 2 ** 21;

/** Cuts a run wherever `concatBatches` would make mostly nulls, as it does of batches with different columns. */
export function denseRuns<T>(run: readonly T[], batchOf: (item: T) => Batch): T[][] {
  const runs: T[][] = [];
  let [ids, rows, cells] = [new Set<number>(), 0, 0];
  for (const item of run) {
    const { rowCount, columns } = batchOf(item);
    for (const id of columns.keys()) ids.add(id);
    rows += rowCount;
    cells += rowCount * columns.size;
    if (runs.length === 0 || rows * ids.size > 2 * cells + CHEAP_CELLS) {
      runs.push([]);
      [ids, rows, cells] = [new Set(columns.keys()), rowCount, rowCount * columns.size];
    }
    runs.at(-1)!.push(item);
  }
  return runs;
}

/** The rows that share each key, in their order. */
function groupRows(rowCount: number, keyOf: (row: number) => number): Map<number, Int32Array> {
  const groups = new Map<number, number[]>();
  for (let row = 0; row < rowCount; row++) {
    const key = keyOf(row);
    const group = groups.get(key);
    if (group) group.push(row);
    else groups.set(key, [row]);
  }
  return new Map([...groups].map(([key, rows]) => [key, Int32Array.from(rows)]));
}

export function splitBatch(batch: Batch, keyOf: (row: number) => number): Map<number, Batch> {
  const groups = groupRows(batch.rowCount, keyOf);
  return new Map([...groups].map(([key, rows]) => [key, groups.size === 1 ? batch : takeBatchRows(batch, rows)]));
}

/** The values of a timestamp column. */
export function timesOf(vector: Vector | undefined): BigInt64Array {
  if (vector?.layout === 'fixed' && vector.values instanceof BigInt64Array) return vector.values;
  throw new TypeError('expected a timestamp column');
}

/** Of at least one time. */
export function timeRangeOf(times: BigInt64Array): TimeRange {
  let [first, last] = [0, 0];
  for (let row = 1; row < times.length; row++) {
    if (times[row]! < times[first]!) first = row;
    else if (times[row]! > times[last]!) last = row;
  }
  return { min: times[first]!, max: times[last]! };
}
