import { failure } from '../../errors/error.ts';
import { checkedState, FORMAT_BYTES, type Format, malformed, newState } from './state.ts';

export interface Settings {
  readonly maxBuckets: number;
  /** The relative error while no buckets have been collapsed. */
  readonly errorRate: number;
}

/**
 * Magnitudes in (gamma^(k-1), gamma^k] have the key k. A bucket is `sign * (KEY_OFFSET + k)`, which sorts as the
 * values do; zero's is 0. Each level joins neighbouring keys in pairs, and so squares gamma.
 */
export interface Sketch extends Settings {
  readonly level: number;
  readonly counts: ReadonlyMap<number, number>;
}

export const KEY_OFFSET = 2 ** 37;
export const INFINITE_BUCKET = 2 * KEY_OFFSET;
/** Keeps the key of every float below `KEY_OFFSET`. */
export const MIN_ERROR_RATE = 1e-8;
/** Collapsing cannot get below seven buckets: zero, and two keys and an infinity of each sign. */
export const MIN_BUCKETS = 8;
export const MAX_BUCKETS = 1_000_000;

/** After the format come the level, the settings, and each bucket in use with its count, in order. */
const FORMAT: Format = { letters: 'UD', version: 1, makers: 'uddsketch_state or uddsketch_merge' };
const [LEVEL_AT, MAX_BUCKETS_AT, ERROR_RATE_AT] = [FORMAT_BYTES, FORMAT_BYTES + 1, FORMAT_BYTES + 5];
const HEADER_BYTES = ERROR_RATE_AT + 8;
const NUMBER_BYTES = 6;
const ENTRY_BYTES = 2 * NUMBER_BYTES;
const MAX_COUNT = 2 ** (8 * NUMBER_BYTES) - 1;
/** More than there are levels, or bits in a count. */
const SPAN = 64;

export function gammaOf(errorRate: number): number {
  return (1 + errorRate) / (1 - errorRate);
}

function raised(bucket: number, levels: number): number {
  const magnitude = Math.abs(bucket);
  if (magnitude === 0 || magnitude === INFINITE_BUCKET) return bucket;
  return Math.sign(bucket) * (KEY_OFFSET + Math.ceil((magnitude - KEY_OFFSET) / 2 ** levels));
}

function add(counts: Map<number, number>, bucket: number, count: number): void {
  counts.set(bucket, (counts.get(bucket) ?? 0) + count);
}

/**
 * Collapses to the lowest level at which the buckets fit. More values never lower that level, so the bytes
 * depend only on which values there were, and not on how they were grouped and merged.
 */
export function stateOf(sketch: Sketch): Uint8Array {
  let { level, counts } = sketch;
  for (; counts.size > sketch.maxBuckets; level++) {
    const collapsed = new Map<number, number>();
    for (const [bucket, count] of counts) add(collapsed, raised(bucket, 1), count);
    counts = collapsed;
  }
  const state = newState(FORMAT, HEADER_BYTES + counts.size * ENTRY_BYTES);
  state[LEVEL_AT] = level;
  state.writeUInt32LE(sketch.maxBuckets, MAX_BUCKETS_AT);
  state.writeDoubleLE(sketch.errorRate, ERROR_RATE_AT);
  let offset = HEADER_BYTES;
  for (const bucket of Float64Array.from(counts.keys()).sort()) {
    const count = counts.get(bucket)!;
    if (count > MAX_COUNT)
      throw failure('EngineExecuteQuery', 'A sketch holds under 2^48 values a bucket; merge fewer');
    offset = state.writeIntLE(bucket, offset, NUMBER_BYTES);
    offset = state.writeUIntLE(count, offset, NUMBER_BYTES);
  }
  return state;
}

function sketchOf(bytes: Uint8Array): Sketch {
  const state = checkedState(FORMAT, bytes);
  if (state.length < HEADER_BYTES || (state.length - HEADER_BYTES) % ENTRY_BYTES !== 0) {
    throw malformed(FORMAT, 'has the wrong length');
  }
  const counts = new Map<number, number>();
  for (let offset = HEADER_BYTES, previous = -Infinity; offset < state.length; offset += ENTRY_BYTES) {
    const bucket = state.readIntLE(offset, NUMBER_BYTES);
    const count = state.readUIntLE(offset + NUMBER_BYTES, NUMBER_BYTES);
    if (bucket <= previous || Math.abs(bucket) > INFINITE_BUCKET || count === 0) throw malformed(FORMAT, 'is damaged');
    counts.set(bucket, count);
    previous = bucket;
  }
  const level = state[LEVEL_AT]!;
  const maxBuckets = state.readUInt32LE(MAX_BUCKETS_AT);
  const errorRate = state.readDoubleLE(ERROR_RATE_AT);
  if (level >= SPAN || counts.size > maxBuckets || !(errorRate >= MIN_ERROR_RATE && errorRate < 1)) {
    throw malformed(FORMAT, 'is damaged');
  }
  return { level, maxBuckets, errorRate, counts };
}

/**
 * A state as numbers that merge by being counted, since DuckDB's histogram takes no weights.
 * Each stands for a bucket, its level, and one power of two in its count.
 */
export function piecesOf(state: Uint8Array, expected: Settings): number[] {
  const { level, counts, maxBuckets, errorRate } = sketchOf(state);
  if (maxBuckets !== expected.maxBuckets || errorRate !== expected.errorRate) {
    throw failure(
      'EngineExecuteQuery',
      `A state made with ${maxBuckets} buckets and an error rate of ${errorRate} cannot be merged with ` +
        `${expected.maxBuckets} and ${expected.errorRate}; give uddsketch_merge the numbers that uddsketch_state had`,
    );
  }
  const pieces: number[] = [];
  for (const [bucket, count] of counts) {
    for (let power = 0, rest = count; rest > 0; power++, rest = Math.floor(rest / 2)) {
      if (rest % 2 === 1) pieces.push((bucket * SPAN + level) * SPAN + power);
    }
  }
  return pieces;
}

/** `tally` says how often each piece occurs. */
export function mergedState(tally: ReadonlyMap<number, number>, settings: Settings): Uint8Array {
  const parts = [...tally].map(([piece, times]) => {
    const bucket = Math.floor(piece / SPAN ** 2);
    const rest = piece - bucket * SPAN ** 2;
    return { bucket, level: Math.floor(rest / SPAN), count: times * 2 ** (rest % SPAN) };
  });
  const level = parts.reduce((highest, part) => Math.max(highest, part.level), 0);
  const counts = new Map<number, number>();
  for (const part of parts) add(counts, raised(part.bucket, level - part.level), part.count);
  return stateOf({ ...settings, level, counts });
}

/** Estimates the value that has `floor(quantile * count)` others before it. */
export function quantileOf(state: Uint8Array, quantile: number): number | null {
  const sketch = sketchOf(state);
  const total = [...sketch.counts.values()].reduce((sum, count) => sum + count, 0);
  let before = Math.min(Math.floor(quantile * total), total - 1);
  for (const [bucket, count] of sketch.counts) {
    if (before < count) return bucket === 0 ? 0 : Math.sign(bucket) * magnitudeOf(Math.abs(bucket), sketch);
    before -= count;
  }
  return null;
}

/** The point of a bucket that is, relatively, as far from one of its ends as from the other. */
function magnitudeOf(bucket: number, { errorRate, level }: Sketch): number {
  if (bucket === INFINITE_BUCKET) return Infinity;
  let [gamma, error] = [gammaOf(errorRate), errorRate];
  for (let step = 0; step < level; step++) [gamma, error] = [gamma * gamma, (2 * error) / (1 + error * error)];
  return Math.min(gamma ** (bucket - KEY_OFFSET - 1) * (1 + error), Number.MAX_VALUE);
}
