import { gzipSync } from 'node:zlib';
import { compareValues } from '../../values/compare.ts';
import { type DataType, types } from '../../values/data-type.ts';
import { mix } from '../../values/hash.ts';
import { deltaBytes } from './deltas.ts';
import type { StoredChunk } from './file.ts';
import { bytesIn, dictionaryPages, type Pages, presenceBytes, storePages } from './pages.ts';
import { physicalType, plainEntries } from './physical.ts';

/** Each call to zlib has a cost, and gzip's own header takes 18 bytes. */
const WORTH_COMPRESSING_BYTES = 256;
/** With fewer rows for each distinct float, a dictionary saves little. */
const ROWS_PER_ENTRY = 3;

/** `entries` are all used, and `codes` has -1 for null. */
export function textChunk(codes: Int32Array, entries: readonly string[]): StoredChunk {
  const extreme = (sign: number) =>
    entries.reduce((kept, next) => (sign * compareValues(next, kept) > 0 ? next : kept));
  const pages = dictionaryPages(codes, { count: entries.length, plain: plainEntries(types.string, entries) });
  let nulls = 0;
  for (let row = 0; row < codes.length; row++) if (codes[row]! < 0) nulls++;
  const extremes = entries.length > 0 ? { min: extreme(-1), max: extreme(1) } : undefined;
  return { ...compressed(pages), nulls, extremes };
}

/** As in `Numbers`, but that a null row may hold anything. Integers in time order are smallest as deltas. */
export function numberChunk(
  type: DataType,
  base: bigint,
  values: Float64Array,
  valid: Uint8Array | undefined,
): StoredChunk {
  const rows = values.length;
  const present = valid ? presentOf(values, valid) : values;
  const nulls = rows - present.length;
  const presence = presenceBytes(nulls > 0 ? valid : undefined, rows);
  if (nulls === rows) return { ...compressed({ rows, encoding: 'PLAIN', data: [presence] }), nulls };
  const [min, max] = extremesOf(present);
  const physical = physicalType(type).type;
  if (physical === 'DOUBLE') {
    const pages = floatDictionary(values, valid) ?? {
      rows,
      encoding: 'BYTE_STREAM_SPLIT',
      data: [presence, splitBytes(present)],
    };
    // Parquet asks that a range which ends at zero hold both zeros.
    return { ...compressed(pages), nulls, extremes: { min: min || -0, max: max || 0 } };
  }
  const isNarrow = physical === 'INT32';
  return {
    ...compressed({ rows, encoding: 'DELTA_BINARY_PACKED', data: [presence, deltaBytes(present, base, isNarrow)] }),
    nulls,
    extremes: isNarrow ? { min, max } : { min: base + BigInt(min), max: base + BigInt(max) },
  };
}

/** Node 20 has no zstd, and its gzip is several times as fast as zstd in WebAssembly. */
function compressed(pages: Pages): StoredChunk {
  const bytes = bytesIn(pages.data) + (pages.dictionary?.plain.length ?? 0);
  const stored = storePages(
    pages,
    bytes < WORTH_COMPRESSING_BYTES ? undefined : (body) => gzipSync(body, { level: 1 }),
  );
  // A merge keeps every chunk to its end, and zlib and the encoders give parts of far larger buffers.
  const copies = (parts: readonly Uint8Array[]) => parts.map((part) => new Uint8Array(part));
  return { ...stored, dictionary: copies(stored.dictionary), data: copies(stored.data) };
}

function presentOf(values: Float64Array, valid: Uint8Array): Float64Array {
  const present = new Float64Array(values.length);
  let count = 0;
  for (let row = 0; row < values.length; row++) if (valid[row]) present[count++] = values[row]!;
  return present.subarray(0, count);
}

function extremesOf(values: Float64Array): [min: number, max: number] {
  let min = values[0]!;
  let max = min;
  for (let row = 1; row < values.length; row++) {
    const value = values[row]!;
    if (value < min) min = value;
    if (value > max) max = value;
  }
  return [min, max];
}

/** Floats are told apart by their bits, so the two zeros stay two. */
function floatDictionary(values: Float64Array, valid: Uint8Array | undefined): Pages | undefined {
  const words = new Int32Array(values.buffer, values.byteOffset, 2 * values.length);
  const limit = Math.ceil(values.length / ROWS_PER_ENTRY);
  const entries = new Int32Array(2 * limit);
  const mask = 2 ** Math.ceil(Math.log2(2 * limit)) - 1;
  const codeAt = new Int32Array(mask + 1).fill(-1);
  const codes = new Int32Array(values.length).fill(-1);
  let count = 0;
  for (let row = 0; row < codes.length; row++) {
    if (valid?.[row] === 0) continue;
    const low = words[2 * row]!;
    const high = words[2 * row + 1]!;
    let slot = mix(low ^ mix(high)) & mask;
    let code = codeAt[slot]!;
    while (code >= 0 && (entries[2 * code] !== low || entries[2 * code + 1] !== high)) {
      slot = (slot + 1) & mask;
      code = codeAt[slot]!;
    }
    if (code < 0) {
      if (count === limit) return undefined;
      code = count++;
      codeAt[slot] = code;
      entries[2 * code] = low;
      entries[2 * code + 1] = high;
    }
    codes[row] = code;
  }
  return dictionaryPages(codes, { count, plain: new Uint8Array(entries.buffer, 0, 8 * count) });
}

/** Every value's first byte, then every second byte, and so on, which brings the exponents together. */
function splitBytes(values: Float64Array): Uint8Array {
  const bytes = new Uint8Array(values.buffer, values.byteOffset, values.byteLength);
  const split = new Uint8Array(bytes.length);
  for (let byte = 0, to = 0; byte < 8; byte++)
    for (let from = byte; from < bytes.length; from += 8) split[to++] = bytes[from]!;
  return split;
}
