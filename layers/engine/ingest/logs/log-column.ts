import type { DataType } from '../../values/data-type.ts';
import type { Value } from '../../values/value.ts';
import { fixedArrayOf, type Vector, vectorOf } from '../../values/vector.ts';
import type { NamedColumn } from '../named-batch.ts';

/** After this many different texts, a column whose texts seldom repeat stops looking for repeats. */
const TRIAL_ENTRIES = 512;
const MIN_ROWS_PER_ENTRY = 1.25;

/** The values of one name and type, for ascending rows. A row without one takes no room. */
export class LogColumn {
  readonly name: string;
  readonly type: DataType;
  /** The values, or for a type that takes a dictionary their codes. */
  readonly #items: NonNullable<Value>[] = [];
  readonly #entries: NonNullable<Value>[] | undefined;
  #codes: Map<Value, number> | undefined;
  /** Kept only from the first gap on. */
  #rows: number[] | undefined;

  constructor(name: string, type: DataType) {
    this.name = name;
    this.type = type;
    if (fixedArrayOf(type)) return;
    this.#entries = [];
    this.#codes = new Map();
  }

  get length(): number {
    return this.#items.length;
  }

  get firstRow(): number {
    return this.#rows?.[0] ?? 0;
  }

  append(row: number, value: NonNullable<Value>): void {
    if (row !== this.#items.length) this.#rows ??= [...this.#items.keys()];
    this.#rows?.push(row);
    this.#items.push(this.#entries ? this.#codeOf(value, this.#entries) : value);
  }

  /** Takes back the value of `row`, the latest, if it has one. */
  retract(row: number): void {
    if ((this.#rows ? this.#rows.at(-1) : this.length - 1) !== row) return;
    this.#rows?.pop();
    this.#items.pop();
  }

  finish(rowCount: number): Pick<NamedColumn, 'name' | 'vector' | 'rows'> {
    const { name, type } = this;
    const vector: Vector = this.#entries
      ? { layout: 'dictionary', type, codes: new Int32Array(this.#items as number[]), entries: this.#entries }
      : vectorOf(type, this.#items);
    return {
      name,
      vector,
      rows: this.length === rowCount ? undefined : Int32Array.from(this.#rows ?? this.#items.keys()),
    };
  }

  #codeOf(value: NonNullable<Value>, entries: NonNullable<Value>[]): number {
    if (!this.#codes) return entries.push(value) - 1;
    // Hashing a text costs far more than comparing it with the only one so far.
    if (entries.length === 1 && entries[0] === value) return 0;
    const known = this.#codes.get(value);
    if (known !== undefined) return known;
    this.#codes.set(value, entries.length);
    if (entries.length === TRIAL_ENTRIES && this.length < TRIAL_ENTRIES * MIN_ROWS_PER_ENTRY) this.#codes = undefined;
    return entries.push(value) - 1;
  }
}
