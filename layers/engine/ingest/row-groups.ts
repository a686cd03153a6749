import { concatVectors, lengthOf } from '../values/vector.ts';
import type { FittedColumn } from './fit.ts';
import { hashStep } from './hash.ts';
import { rowOf } from './named-batch.ts';

/** Rows that become one batch each. */
export interface RowGroups {
  readonly members: readonly Int32Array[];
  /** By row. */
  readonly groupOf: Int32Array;
  /** By row, its index among its group's members. */
  readonly placeOf: Int32Array;
}

/** A batch has a cell for each of its rows in each of its columns, whether or not a value was sent. */
function isDenseEnough(rows: number, columns: number, values: number): boolean {
  return rows * columns <= 4 * values + 1024;
}

/**
 * Splits rows so that the batches together stay in proportion to the values sent: one batch of 100,000
 * rows that each have one of 1,000 fields would take a gigabyte. Rows that may share a key keep their order.
 */
export function groupRows(columns: readonly FittedColumn[], times: BigInt64Array): RowGroups {
  const order = new Int32Array(times.length).map((_, row) => row);
  const groupOf = new Int32Array(times.length);
  const values = columns.flatMap(({ parts }) => parts).reduce((sum, { vector }) => sum + lengthOf(vector), 0);
  if (isDenseEnough(times.length, columns.length, values)) return { members: [order], groupOf, placeOf: order };

  const shapes = new Shapes(columns, times.length);
  const turns = turnsAtKey(columns, times);
  order.sort((a, b) => turns[a]! - turns[b]! || shapes.hashes[a]! - shapes.hashes[b]! || a - b);
  const members = cut(order, shapes, columns.length);
  const placeOf = new Int32Array(times.length);
  members.forEach((rows, group) => {
    rows.forEach((row, place) => {
      groupOf[row] = group;
      placeOf[row] = place;
    });
  });
  return { members, groupOf, placeOf };
}

/** Starts a new group wherever one more row would leave too many cells empty. */
function cut(order: Int32Array, shapes: Shapes, columnCount: number): Int32Array[] {
  const members: Int32Array[] = [];
  const lastGroupOf = new Int32Array(columnCount).fill(-1);
  let [start, width, values] = [0, 0, 0];
  order.forEach((row, at) => {
    const used = shapes.columnsOf(row);
    width += used.reduce((added, column) => added + (lastGroupOf[column] === members.length ? 0 : 1), 0);
    values += used.length;
    if (!isDenseEnough(at - start + 1, width, values)) {
      members.push(order.subarray(start, at));
      [start, width, values] = [at, used.length, used.length];
    }
    for (const column of used) lastGroupOf[column] = members.length;
  });
  return [...members, order.subarray(start)];
}

/** Which columns each row has a value in. */
class Shapes {
  /** By row. Equal for rows that have the same columns. */
  readonly hashes: Int32Array;
  readonly #starts: Int32Array;
  readonly #columns: Int32Array;

  constructor(columns: readonly FittedColumn[], rowCount: number) {
    const eachValue = (visit: (row: number, column: number) => void) =>
      columns.forEach(({ parts }, column) => {
        for (const part of parts)
          for (let at = lengthOf(part.vector) - 1; at >= 0; at--) visit(rowOf(part, at), column);
      });
    this.hashes = new Int32Array(rowCount);
    this.#starts = new Int32Array(rowCount + 1);
    eachValue((row) => this.#starts[row]!++);
    // These are the rows' ends for now, and count down to their starts as the columns are filled in.
    for (let row = 1; row <= rowCount; row++) this.#starts[row]! += this.#starts[row - 1]!;
    this.#columns = new Int32Array(this.#starts[rowCount]!);
    eachValue((row, column) => {
      this.#columns[--this.#starts[row]!] = column;
      this.hashes[row] = hashStep(this.hashes[row]!, column + 1);
    });
  }

  columnsOf(row: number): Int32Array {
    return this.#columns.subarray(this.#starts[row], this.#starts[row + 1]);
  }
}

/**
 * For each row, how many earlier rows may have its key. Taking two keys for one only keeps an order that
 * did not matter, so a hash will do, and tags whose equality is not plain to see are left out of it.
 */
function turnsAtKey(columns: readonly FittedColumn[], times: BigInt64Array): Int32Array {
  const words = new Int32Array(times.buffer, times.byteOffset, 2 * times.length);
  const keys = new Int32Array(times.length).map((_, row) =>
    hashStep(hashStep(0, words[2 * row]!), words[2 * row + 1]!),
  );
  for (const { column, isTag, parts } of columns) {
    if (!isTag || column.type.kind !== 'string' || column.default || parts.length > 1) continue;
    const distinct = concatVectors(column.type, [parts[0]!.vector]);
    if (distinct.layout !== 'dictionary') continue;
    distinct.codes.forEach((code, at) => {
      const row = rowOf(parts[0]!, at);
      if (code >= 0) keys[row] = hashStep(hashStep(keys[row]!, column.id), code);
    });
  }
  const seen = new Int32Array(4 * times.length);
  return keys.map((key) => seen[(key >>> 0) % seen.length]!++);
}
