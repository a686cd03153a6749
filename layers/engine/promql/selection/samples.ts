import type { Labels } from '../labels.ts';

/** A series' samples in the order of their times, which are whole milliseconds and may repeat. */
export interface StoredSeries {
  readonly labels: Labels;
  readonly times: Float64Array;
  /** Bit for bit as stored. Reading a NaN into a variable may change its bits: see `isStale`. */
  readonly values: Float64Array;
}

/** Whether the sample is the NaN with which Prometheus marks the end of a series. */
export function isStale(values: Float64Array, index: number): boolean {
  if (!Number.isNaN(values[index])) return false;
  const halves = new Uint32Array(values.buffer, values.byteOffset + 8 * index, 2);
  return halves[0] === 2 && halves[1] === 0x7ff00000;
}

export function withoutStale(series: StoredSeries): StoredSeries {
  const { labels, times, values } = series;
  if (!values.includes(Number.NaN)) return series;
  const live = (_: number, index: number) => !isStale(values, index);
  return { labels, times: times.filter(live), values: values.filter(live) };
}

/** Sorts rows, which arrive in any order, into one block of memory with a stretch for each series. */
export class SampleSorter {
  readonly #times: Float64Array;
  /** Two for each value: moving the halves keeps the bits of a NaN. */
  readonly #halves: Int32Array;
  readonly #starts: Uint32Array;
  readonly #next: Uint32Array;

  constructor(counts: readonly number[]) {
    this.#starts = new Uint32Array(counts.length + 1);
    counts.forEach((count, series) => {
      this.#starts[series + 1] = this.#starts[series]! + count;
    });
    this.#next = this.#starts.slice();
    this.#times = new Float64Array(this.#starts.at(-1)!);
    this.#halves = new Int32Array(2 * this.#times.length);
  }

  /** `valid` has one bit a row, which is clear where the value is null. */
  add(series: Int32Array, times: Float64Array, halves: Int32Array, valid: Uint8Array | null): void {
    const [next, allTimes, allHalves] = [this.#next, this.#times, this.#halves];
    for (let row = 0; row < times.length; row++) {
      if (valid && !(valid[row >> 3]! & (1 << (row & 7)))) continue;
      const at = next[series[row]!]!++;
      allTimes[at] = times[row]!;
      allHalves[2 * at] = halves[2 * row]!;
      allHalves[2 * at + 1] = halves[2 * row + 1]!;
    }
  }

  /** `repeats` says whether two of the samples have one time, before times are rounded. */
  finish(series: number): Pick<StoredSeries, 'times' | 'values'> & { repeats: boolean } {
    const [start, end] = [this.#starts[series]!, this.#next[series]!];
    const times = this.#times.subarray(start, end);
    const ascends = isAscending(times);
    if (!ascends) sortByTime(times, this.#halves.subarray(2 * start, 2 * end));
    const repeats = !ascends && !isAscending(times);
    for (let i = 0; i < times.length; i++) times[i] = Math.floor(times[i]!);
    return { times, values: new Float64Array(this.#halves.buffer, 8 * start, end - start), repeats };
  }
}

function isAscending(times: Float64Array): boolean {
  for (let i = 1; i < times.length; i++) if (times[i - 1]! >= times[i]!) return false;
  return true;
}

function sortByTime(times: Float64Array, halves: Int32Array): void {
  const [oldTimes, oldHalves] = [times.slice(), halves.slice()];
  // An array's sort merges the sorted runs that files give, and a typed array's does not.
  const order = Array.from(times.keys()).sort((a, b) => oldTimes[a]! - oldTimes[b]!);
  order.forEach((from, to) => {
    times[to] = oldTimes[from]!;
    halves[2 * to] = oldHalves[2 * from]!;
    halves[2 * to + 1] = oldHalves[2 * from + 1]!;
  });
}
