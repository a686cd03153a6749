import { failure } from '../../errors/error.ts';
import type { Clock } from '../../platform/ports.ts';

/** Below what one flush reads, so that a query's flush always catches up with the writers. */
const LIMIT_BYTES = 48 * 2 ** 20;
/** A flush holds several copies of what it takes. */
const MEMORY_SHARE = 1 / 64;
const POLL_MS = 10;
const PATIENCE_MS = 10_000;

/** The bytes that each lane has taken and not yet flushed, where one process does all of both. */
export class Backlog {
  readonly #clock: Clock;
  readonly #limit: number;
  readonly #bytes = new Map<number, number>();

  constructor(clock: Clock, memory: number) {
    this.#limit = Math.min(LIMIT_BYTES, MEMORY_SHARE * memory);
    this.#clock = clock;
  }

  /** Waits until every lane has room for its bytes, and then counts them. */
  async admit(sizes: ReadonlyMap<number, number>): Promise<void> {
    const full = ([lane, bytes]: [number, number]) => this.#of(lane) > 0 && this.#of(lane) + bytes > this.#limit;
    const deadline = this.#clock.now() + PATIENCE_MS;
    while ([...sizes].some(full)) {
      if (this.#clock.now() >= deadline) {
        throw failure(
          'RateLimited',
          'Writes are arriving faster than they can be flushed; nothing was stored, try again',
        );
      }
      await this.#clock.sleep(POLL_MS);
    }
    for (const [lane, bytes] of sizes) this.#bytes.set(lane, this.#of(lane) + bytes);
  }

  /** The records of an earlier run were never counted, hence the floor. */
  settle(lane: number, bytes: number): void {
    this.#bytes.set(lane, Math.max(0, this.#of(lane) - bytes));
  }

  #of(lane: number): number {
    return this.#bytes.get(lane) ?? 0;
  }
}
