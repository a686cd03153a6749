import { getHeapStatistics } from 'node:v8';

/** Node sizes it by the machine or the container: half of 1 GiB, and at most about 4 GiB. Past it the process dies. */
const HEAP_BYTES = getHeapStatistics().heap_size_limit;

/**
 * How many things of `bytesEach` one request may make. A few bytes of input can ask for a hundred times as many
 * in memory, so a body's size is no bound on that. Rounded down, to read well in a refusal.
 */
export function fittingHeap(bytesEach: number): number {
  return Math.max(1, Math.floor(HEAP_BYTES / 2 / bytesEach / 10_000)) * 10_000;
}

/** In bytes, and rounded down to a multiple of 16 MiB. */
export function shareOfHeap(share: number): number {
  const step = 16 * 2 ** 20;
  return Math.max(1, Math.floor((HEAP_BYTES * share) / step)) * step;
}

/** From 0 to 1, garbage included. */
export function heapFullness(): number {
  return getHeapStatistics().used_heap_size / HEAP_BYTES;
}

/** V8 makes a longer slice a view, which keeps the whole of its string alive. */
export const MAX_COPIED_LENGTH = 12;
