import { type Label, type Series, Shapes } from './series.ts';

/** Of one generation. With labels of 150 bytes, that is about 130,000 series. */
const CAPACITY_BYTES = 64 * 2 ** 20;
const ENTRY_BYTES = 200;

/**
 * A sender repeats the same series at every scrape, so their labels are decoded once, and found again by
 * their bytes. When the cache is full it starts a new generation, and series that were not used since go.
 */
export class SeriesCache {
  readonly #capacity: number;
  #current = new Map<string, Series>();
  #previous = new Map<string, Series>();
  #shapes = new Shapes();
  #bytes = 0;

  constructor(capacityBytes = CAPACITY_BYTES) {
    this.#capacity = capacityBytes;
  }

  find(key: string): Series | undefined {
    const current = this.#current.get(key);
    if (current) return current;
    const previous = this.#previous.get(key);
    return previous && this.#keep(key, previous);
  }

  add(key: string, labels: readonly Label[]): Series {
    return this.#keep(key, this.#shapes.seriesOf(labels));
  }

  #keep(key: string, series: Series): Series {
    this.#bytes += 2 * key.length + ENTRY_BYTES;
    this.#current.set(key, series);
    if (this.#bytes > this.#capacity) {
      this.#previous = this.#current;
      this.#current = new Map();
      this.#shapes = new Shapes();
      this.#bytes = 0;
    }
    return series;
  }
}
