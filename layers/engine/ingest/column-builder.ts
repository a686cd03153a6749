import { types } from '../values/data-type.ts';
import type { Vector } from '../values/vector.ts';
import type { NamedColumn } from './named-batch.ts';

export type BuilderKind = 'float64' | 'int64' | 'uint64' | 'boolean' | 'string';

const GUESS_FROM = 256;
const GUESS_MARGIN = 1.1;
/** Bounds what a wrong guess wastes. */
const MAX_GROWTH = 24;

/**
 * Gathers one column's values, for ascending rows. A row without a value takes no room, so a request
 * whose lines all have different fields needs no more memory than one whose lines are alike.
 */
export class ColumnBuilder {
  readonly #kind: BuilderKind;
  readonly #shareRead: () => number;
  readonly #wordsPerValue: number;
  readonly #entries: string[] = [];
  #words = NO_WORDS;
  #floats = NO_FLOATS;
  #capacity = 0;
  /** Kept only from the first gap on. */
  #rows: Int32Array | undefined;
  length = 0;

  /** `shareRead` tells how much of the request has been read, from which the column guesses how long it will be. */
  constructor(kind: BuilderKind, shareRead: () => number) {
    this.#shareRead = shareRead;
    this.#kind = kind;
    this.#wordsPerValue = kind === 'string' || kind === 'boolean' ? 1 : 2;
  }

  appendFloat(row: number, value: number): void {
    const index = this.#claim(row);
    this.#floats[index] = value;
  }

  /** A 64-bit integer as its two halves, which spares a bigint. */
  appendInteger(row: number, low: number, high: number): void {
    const index = this.#claim(row);
    this.#words[2 * index] = low;
    this.#words[2 * index + 1] = high;
  }

  /** A code from `addEntry`, or 0 or 1 for a boolean. */
  appendCode(row: number, code: number): void {
    const index = this.#claim(row);
    this.#words[index] = code;
  }

  /** Takes all of its codes at once. Without `rows`, every row has one. */
  setCodes(codes: Int32Array, rows: Int32Array | undefined): void {
    this.#words = codes;
    this.#rows = rows;
    this.length = this.#capacity = codes.length;
  }

  addEntry(text: string): number {
    return this.#entries.push(text) - 1;
  }

  dropLast(): void {
    this.length--;
  }

  finish(rowCount: number): Pick<NamedColumn, 'vector' | 'rows'> {
    const rows = this.length === rowCount ? undefined : (this.#rows ?? this.#leadingRows()).subarray(0, this.length);
    return { vector: this.#vector(), rows };
  }

  integers(): BigInt64Array {
    return new BigInt64Array(this.#words.buffer, 0, this.length);
  }

  #vector(): Vector {
    const { length } = this;
    const type = types[this.#kind];
    switch (this.#kind) {
      case 'string':
        return { layout: 'dictionary', type, codes: this.#words.subarray(0, length), entries: this.#entries };
      case 'boolean':
        return { layout: 'fixed', type, values: new Uint8Array(this.#words.subarray(0, length)) };
      case 'float64':
        return { layout: 'fixed', type, values: this.#floats.subarray(0, length) };
      case 'int64':
        return { layout: 'fixed', type, values: this.integers() };
      case 'uint64':
        return { layout: 'fixed', type, values: new BigUint64Array(this.#words.buffer, 0, length) };
    }
  }

  /** The index for `row`'s value. It may replace the arrays, so call it before reading them. */
  #claim(row: number): number {
    if (this.length === this.#capacity) this.#grow();
    if (row !== this.length) this.#rows ??= this.#leadingRows();
    if (this.#rows) this.#rows[this.length] = row;
    return this.length++;
  }

  #leadingRows(): Int32Array {
    const rows = new Int32Array(this.#capacity);
    for (let row = 0; row < this.length; row++) rows[row] = row;
    return rows;
  }

  #grow(): void {
    const { length } = this;
    const guess = length < GUESS_FROM ? 0 : Math.ceil((GUESS_MARGIN * length) / this.#shareRead());
    this.#capacity = Math.max(4, length * (length < GUESS_FROM ? 4 : 2), Math.min(guess, MAX_GROWTH * length));
    this.#words = enlarged(this.#words, this.#capacity * this.#wordsPerValue);
    if (this.#kind === 'float64') this.#floats = new Float64Array(this.#words.buffer);
    this.#rows &&= enlarged(this.#rows, this.#capacity);
  }
}

const NO_WORDS: Int32Array = new Int32Array(0);
const NO_FLOATS: Float64Array = new Float64Array(0);

function enlarged(array: Int32Array, length: number): Int32Array {
  const larger = new Int32Array(length);
  larger.set(array);
  return larger;
}
