import { failure } from '../../errors/error.ts';
import type { Series } from './series.ts';

const MAX_SAMPLES = 2 ** 22;

/** The halves of the NaN that says a series has ended. */
const [STALE_LOW, STALE_HIGH] = [2, 0x7ff00000];

/** The samples of one request, in runs that each belong to one series. */
export class Samples {
  /** By run. */
  readonly series: Series[] = [];
  /** By run: the index after its last sample. */
  readonly ends: number[] = [];
  /** In epoch milliseconds. */
  times = new Float64Array(1024);
  /** Each value as two halves, since a trip through a JavaScript number may change the bits of a NaN. */
  words = new Int32Array(2048);
  #values = new Float64Array(this.words.buffer);
  length = 0;

  addBits(time: number, low: number, high: number): void {
    const index = this.#claim(time);
    this.words[2 * index] = low;
    this.words[2 * index + 1] = high;
  }

  add(time: number, value: number): void {
    const index = this.#claim(time);
    this.#values[index] = value;
  }

  addStale(time: number): void {
    this.addBits(time, STALE_LOW, STALE_HIGH);
  }

  /** Gives `series` the samples that were added since the last run, if there are any. */
  endRun(series: Series): void {
    if (this.length === this.startOf(this.ends.length)) return;
    this.series.push(series);
    this.ends.push(this.length);
  }

  startOf(run: number): number {
    return run === 0 ? 0 : this.ends[run - 1]!;
  }

  #claim(time: number): number {
    if (this.length === this.times.length) this.#grow();
    this.times[this.length] = time;
    return this.length++;
  }

  #grow(): void {
    if (this.length >= MAX_SAMPLES) {
      throw failure('RequestTooLarge', `The request has over ${MAX_SAMPLES} samples; send them in smaller requests`);
    }
    const { times, words } = this;
    this.times = new Float64Array(4 * times.length);
    this.words = new Int32Array(4 * words.length);
    this.#values = new Float64Array(this.words.buffer);
    this.times.set(times);
    this.words.set(words);
  }
}
