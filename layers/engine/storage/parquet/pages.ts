import { ByteWriter } from 'hyparquet-writer/src/bytewriter.js';
import { writePageHeader } from 'hyparquet-writer/src/datapage.js';
import { writeRleBitPackedHybrid } from 'hyparquet-writer/src/encoding.js';

export type Encoding = 'PLAIN' | 'RLE_DICTIONARY' | 'DELTA_BINARY_PACKED' | 'BYTE_STREAM_SPLIT';
type PageHeader = Parameters<typeof writePageHeader>[1];

/** One column of one row group, before it is compressed. */
export interface Pages {
  readonly rows: number;
  readonly encoding: Encoding;
  /** The data page's body, in parts: which rows have a value, and then those values. */
  readonly data: readonly Uint8Array[];
  readonly dictionary?: { readonly count: number; readonly plain: Uint8Array } | undefined;
}

/** The same with headers, as the parts of a file. */
export interface StoredPages {
  readonly rows: number;
  readonly encoding: Encoding;
  readonly codec: 'UNCOMPRESSED' | 'GZIP';
  readonly dictionary: readonly Uint8Array[];
  readonly data: readonly Uint8Array[];
  readonly uncompressedBytes: number;
}

export const bytesIn = (parts: readonly Uint8Array[]) => parts.reduce((sum, { length }) => sum + length, 0);

export function storePages(
  { rows, encoding, data, dictionary }: Pages,
  gzip?: (body: Buffer) => Uint8Array,
): StoredPages {
  let uncompressedBytes = 0;
  const store = (body: readonly Uint8Array[], header: Omit<PageHeader, `${string}page_size`>) => {
    const stored = gzip ? [gzip(Buffer.concat(body))] : body;
    const head = new ByteWriter(64);
    writePageHeader(head, { ...header, uncompressed_page_size: bytesIn(body), compressed_page_size: bytesIn(stored) });
    uncompressedBytes += head.offset + bytesIn(body);
    return [head.getBytes(), ...stored];
  };
  const levels = { definition_level_encoding: 'RLE', repetition_level_encoding: 'RLE' } as const;
  return {
    rows,
    encoding,
    codec: gzip ? 'GZIP' : 'UNCOMPRESSED',
    dictionary: dictionary
      ? store([dictionary.plain], {
          type: 'DICTIONARY_PAGE',
          dictionary_page_header: { num_values: dictionary.count, encoding: 'PLAIN' },
        })
      : [],
    data: store(data, { type: 'DATA_PAGE', data_page_header: { num_values: rows, encoding, ...levels } }),
    uncompressedBytes,
  };
}

/** Parquet's definition levels: which rows have a value. */
export function presenceBytes(present: Uint8Array | undefined, rows: number): Uint8Array {
  const levels = new ByteWriter(present ? 20 + (rows >> 2) : 20);
  levels.appendUint32(0);
  if (present) {
    writeRleBitPackedHybrid(levels, present, 1);
  } else {
    levels.appendVarInt(rows * 2);
    levels.appendUint8(1);
  }
  levels.view.setUint32(0, levels.offset - 4, true);
  return levels.getBytes();
}

/** `codes` has -1 for null. */
export function dictionaryPages(codes: Int32Array, dictionary: NonNullable<Pages['dictionary']>): Pages {
  const { present, used } = codes.includes(-1) ? separateNulls(codes) : { present: undefined, used: codes };
  const [rows, presence] = [codes.length, presenceBytes(present, codes.length)];
  if (dictionary.count === 0) return { rows, encoding: 'PLAIN', data: [presence] };
  const bitWidth = Math.max(1, 32 - Math.clz32(dictionary.count - 1));
  const packed = new ByteWriter(64 + (rows >> 3));
  packed.appendUint8(bitWidth);
  writeRleBitPackedHybrid(packed, used, bitWidth);
  return { rows, encoding: 'RLE_DICTIONARY', data: [presence, packed.getBytes()], dictionary };
}

/** In a plain loop: a typed array's `from` and `filter` cost ten times as much, for each cell of a sparse table. */
function separateNulls(codes: Int32Array): { present: Uint8Array; used: Int32Array } {
  const present = new Uint8Array(codes.length);
  const used = new Int32Array(codes.length);
  let count = 0;
  for (let row = 0; row < codes.length; row++) {
    if (codes[row]! < 0) continue;
    present[row] = 1;
    used[count++] = codes[row]!;
  }
  return { present, used: used.subarray(0, count) };
}
