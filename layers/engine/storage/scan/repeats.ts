import { setImmediate } from 'node:timers/promises';
import type { Column } from '../../catalog/objects.ts';
import { hashText } from '../../values/hash.ts';
import { Declined, MAX_MAGNITUDE, type Numbers, type Texts } from '../parquet/decoded.ts';
import { KeyHashes } from '../series/key-hashes.ts';
import type { Piece } from './pieces.ts';

/** These bound the time for which the search holds this thread. */
const MAX_ROWS_SEEN = 4_000_000;
const MAX_ROWS_COMPARED = 1_000_000;
const SEEDS = [0x243f6a88, 0x13198a2e] as const;

/** A piece's rows that lie in its ranges. */
interface Part {
  readonly piece: Piece;
  readonly rows: Int32Array;
}

/**
 * False only if no two rows in the pieces' ranges have one key. Recent files nearly always overlap in time, since
 * each sender is at its own point, and seldom share a key. Seeing that costs far less than DuckDB's merge.
 */
export async function mayShareKeys(pieces: readonly Piece[], tags: readonly Column[], time: Column): Promise<boolean> {
  if (pieces.reduce((sum, { rowCount }) => sum + rowCount, 0) > MAX_ROWS_SEEN) return true;
  if (tags.some(({ type }) => type.kind !== 'string')) return true;
  try {
    const parts = pieces.map((piece) => partOf(piece, time)).filter(({ rows }) => rows.length > 0);
    const count = parts.reduce((sum, { rows }) => sum + rows.length, 0);
    if (count > MAX_ROWS_COMPARED) return true;
    const hashes = new KeyHashes(timesOf(parts, time, count));
    for (const [index, tag] of tags.entries()) {
      for (const seed of SEEDS) hashes.add(hashesOf(parts, tag, count, seed));
      // Rows that differ in one tag differ in their keys, and the first tag is often enough.
      if (index === 0 && hashes.repeats().length === 0) return false;
      await setImmediate();
    }
    return hashes.repeats().length > 0;
  } catch (error) {
    if (error instanceof Declined) return true;
    throw error;
  }
}

function partOf(piece: Piece, time: Column): Part {
  const { base, values } = piece.column(time) as Numbers;
  const rows = new Int32Array(values.length);
  let count = 0;
  for (const { min, max } of piece.ranges) {
    const [least, greatest] = [Number(min - base), Number(max - base)];
    for (let row = 0; row < values.length; row++)
      if (values[row]! >= least && values[row]! <= greatest) rows[count++] = row;
  }
  return { piece, rows: rows.subarray(0, count) };
}

/** As offsets from one origin. */
function timesOf(parts: readonly Part[], time: Column, count: number): Float64Array {
  const times = new Float64Array(count);
  let [origin, next]: [bigint | undefined, number] = [undefined, 0];
  for (const { piece, rows } of parts) {
    const { base, values } = piece.column(time) as Numbers;
    origin ??= base;
    const shift = Number(base - origin);
    if (Math.abs(shift) > MAX_MAGNITUDE) throw new Declined('times lie too far apart');
    // A sum is never a negative zero where the shift is not, so equal times have equal bits.
    for (let index = 0; index < rows.length; index++) times[next++] = values[rows[index]!]! + shift;
  }
  return times;
}

function hashesOf(parts: readonly Part[], tag: Column, count: number, seed: number): Int32Array {
  const hashes = new Int32Array(count);
  let next = 0;
  for (const { piece, rows } of parts) {
    const { codes, entries } = piece.column(tag) as Texts;
    /** 0 until a row needs it. */
    const known = new Int32Array(entries.length);
    for (let index = 0; index < rows.length; index++, next++) {
      const code = codes[rows[index]!]!;
      if (code < 0) continue;
      known[code] ||= hashText(entries[code]!, seed);
      hashes[next] = known[code]!;
    }
  }
  return hashes;
}
