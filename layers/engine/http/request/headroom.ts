import { failure } from '../../errors/error.ts';
import { heapFullness } from '../../values/heap.ts';

/** One request may take half of the heap. */
const HEAP_SHARE = 0.3;
const MEMORY_SHARE = 0.6;
const WAIT_MILLISECONDS = 5000;
/** Asking the kernel takes as long as decoding a small body, and little can be allocated in this time. */
const READING_MILLISECONDS = 20;

/**
 * What a body becomes in memory is known only once it is decoded. So while memory is short, bodies are worked on
 * one at a time. One always goes ahead, since what looks short may only be garbage.
 */
export class Headroom {
  readonly #memory: number;
  readonly #waiting = new Set<() => void>();
  #working = 0;
  #reading = { at: Number.NEGATIVE_INFINITY, bytes: 0 };

  constructor(memory: number) {
    this.#memory = memory;
  }

  async within<T>(work: () => Promise<T>): Promise<T> {
    if (this.#waiting.size > 0 || !this.#hasRoom()) await this.#wait();
    else this.#working++;
    try {
      return await work();
    } finally {
      this.#working--;
      this.#admitNext();
    }
  }

  #hasRoom(): boolean {
    if (this.#working === 0) return true;
    return heapFullness() < HEAP_SHARE && this.#residentBytes() < MEMORY_SHARE * this.#memory;
  }

  #residentBytes(): number {
    const at = performance.now();
    if (at - this.#reading.at >= READING_MILLISECONDS) this.#reading = { at, bytes: process.memoryUsage.rss() };
    return this.#reading.bytes;
  }

  /** The one after it is looked at when this one has had the time to decode. */
  #admitNext(): void {
    const [next] = this.#waiting;
    if (!next || !this.#hasRoom()) return;
    next();
    setImmediate(() => this.#admitNext());
  }

  #wait(): Promise<void> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        this.#waiting.delete(enter);
        reject(failure('RateLimited', 'The server is near its limit of memory; try again shortly'));
      }, WAIT_MILLISECONDS);
      const enter = () => {
        clearTimeout(timer);
        this.#waiting.delete(enter);
        this.#working++;
        resolve();
      };
      this.#waiting.add(enter);
    });
  }
}
