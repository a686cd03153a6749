import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import type { DataType } from '../../values/data-type.ts';
import { decodeChunk, type Inflate, SPARE_BYTES } from '../parquet/decode.ts';
import { Declined, type Decoded } from '../parquet/decoded.ts';
import { type Chunk, type RowGroup, rowGroupsOf, TRAILER_BYTES } from './footer.ts';

/*
 * Reads Parquet files on the local disk without DuckDB. Reads block: each is of a small range, in a file
 * that was just verified or copied, and takes less time than a trip through the thread pool.
 */

const Codec = { none: 0, gzip: 2, zstd: 6 } as const;
const MIN_ZLIB_CHUNK_BYTES = 64;

const inflaters = new Map<number, Inflate | undefined>([
  [Codec.none, undefined],
  [Codec.gzip, (body, size) => gunzipSync(body, { chunkSize: size + MIN_ZLIB_CHUNK_BYTES })],
]);

/** Has to resolve before a column of these row groups is read. */
export async function loadCodecs(groups: readonly RowGroup[]): Promise<void> {
  // DuckDB compresses every column alike, and nothing else writes zstd.
  if (groups.some((group) => group.values().next().value!.codec === Codec.zstd)) await loadZstd();
}

export async function loadZstd(): Promise<void> {
  if (inflaters.has(Codec.zstd)) return;
  const decoder = new (await import('zstddec')).ZSTDDecoder();
  await decoder.init();
  inflaters.set(Codec.zstd, (body, size) => decoder.decode(body, size));
}

export function readRowGroups(path: string): { groups: RowGroup[]; footerBytes: number } {
  const footerBytes = readRange(path, -TRAILER_BYTES, 4).readUInt32LE();
  return { groups: rowGroupsOf(readRange(path, -TRAILER_BYTES - footerBytes, footerBytes)), footerBytes };
}

export function readChunk(path: string, chunk: Chunk, type: DataType): Decoded {
  if (!inflaters.has(chunk.codec)) throw new Declined(`the codec is ${chunk.codec}`);
  return decodeChunk(type, chunk.rows, readRange(path, chunk.offset, chunk.length), inflaters.get(chunk.codec));
}

/** A negative offset counts from the end. */
function readRange(path: string, offset: number, length: number): Buffer {
  const file = openSync(path, 'r');
  try {
    const bytes = Buffer.allocUnsafe(length + SPARE_BYTES);
    const read = readSync(file, bytes, 0, length, offset < 0 ? fstatSync(file).size + offset : offset);
    if (read < length) throw new Declined('a file is cut short');
    return bytes.subarray(0, length);
  } finally {
    closeSync(file);
  }
}
