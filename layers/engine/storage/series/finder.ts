import { compareValues } from '../../values/compare.ts';
import { DictionaryBuilder } from '../../values/vector.ts';
import { Declined, type Texts } from '../parquet/decoded.ts';

/** These bound the memory that the series take: in all, one code for each series and tag, and the tags' texts. */
const MAX_SERIES = 500_000;
const MAX_CODES = 2 ** 23;
const MAX_CHARACTERS = 2 ** 26;
const UNSEEN = -2;

/** One tag's value for each series. */
export interface SeriesTag {
  /** An index into `entries`, which are distinct, or -1 for null. */
  readonly codes: number[];
  readonly entries: readonly string[];
}

/**
 * Finds the series of rows, a tag at a time. All rows begin in one series, and a series splits where a tag
 * differs within it. Most tags follow from the first, and then a row costs one comparison.
 */
export class SeriesFinder {
  /** Of each row. */
  readonly series: Int32Array;
  readonly tags: SeriesTag[] = [];
  #count = 1;
  #characters = 0;

  constructor(rows: number) {
    this.series = new Int32Array(rows);
  }

  /** `parts` are all rows' values of the next tag, in order. */
  addTag(parts: Iterable<Texts>): void {
    const dictionary = new DictionaryBuilder();
    const tag = { codes: new Array<number>(this.#count).fill(UNSEEN), entries: dictionary.entries as string[] };
    this.tags.push(tag);
    this.#checkSize();
    const splits = new Map<number, number>();
    let offset = 0;
    for (const { codes, entries } of parts) {
      // Null's code is -1, so each is looked up one place on.
      const shared = new Int32Array(entries.length + 1).fill(-1);
      const known = tag.entries.length;
      for (let code = 0; code < entries.length; code++) shared[code + 1] = dictionary.codeOf(entries[code]!);
      for (let code = known; code < tag.entries.length; code++) this.#characters += tag.entries[code]!.length;
      this.#checkSize();
      this.#refine(this.series.subarray(offset, offset + codes.length), codes, shared, splits);
      offset += codes.length;
    }
  }

  /** The series in the order of their tags. */
  sorted(): number[] {
    const ranks = this.tags.map(({ codes, entries }) => {
      const rankOf = new Int32Array(entries.length);
      const order = Array.from(entries.keys()).sort((a, b) => compareValues(entries[a]!, entries[b]!));
      for (const [rank, code] of order.entries()) rankOf[code] = rank;
      return codes.map((code) => (code < 0 ? -1 : rankOf[code]!));
    });
    return Array.from({ length: this.#count }, (_, series) => series).sort((a, b) => {
      for (const rank of ranks) if (rank[a] !== rank[b]) return rank[a]! - rank[b]!;
      return 0;
    });
  }

  #refine(series: Int32Array, codes: Int32Array, shared: Int32Array, splits: Map<number, number>): void {
    const known = this.tags.at(-1)!.codes;
    let [lastKey, lastSplit] = [-1, 0];
    for (let row = 0; row < codes.length; row++) {
      const parent = series[row]!;
      const code = shared[codes[row]! + 1]!;
      if (known[parent] === code) continue;
      if (known[parent] === UNSEEN) {
        known[parent] = code;
        continue;
      }
      const key = (code + 1) * MAX_SERIES + parent;
      if (key !== lastKey) lastSplit = splits.get(key) ?? this.#split(parent, code, splits, key);
      lastKey = key;
      series[row] = lastSplit;
    }
  }

  #split(parent: number, code: number, splits: Map<number, number>, key: number): number {
    const series = this.#count++;
    this.#checkSize();
    for (const { codes } of this.tags) codes.push(codes[parent]!);
    this.tags.at(-1)!.codes[series] = code;
    splits.set(key, series);
    return series;
  }

  #checkSize(): void {
    if (this.#count > MAX_SERIES || this.#count * this.tags.length > MAX_CODES) throw new Declined('too many series');
    if (this.#characters > MAX_CHARACTERS) throw new Declined('the tags are too long');
  }
}
