import { deserializeTCompactProtocol } from 'hyparquet/src/thrift.js';
import { ByteWriter } from 'hyparquet-writer/src/bytewriter.js';
import { serializeTCompactProtocol } from 'hyparquet-writer/src/thrift.js';
import type { ByteRange } from '../../platform/ports.ts';
import type { DataType } from '../../values/data-type.ts';
import type { Value } from '../../values/value.ts';

/**
 * A file's footer, as bare Thrift with the field numbers of Parquet's format. hyparquet's own reading
 * of it turns times into dates and decimals into floats, so statistics would not survive being written back.
 */
interface RawFooter {
  /** The schema: a root, and then the columns, each with its field id. */
  field_2: { field_9?: number }[];
  /** The count of rows. */
  field_3: bigint;
  field_4: RawRowGroup[];
}

interface RawRowGroup {
  field_1: { field_2: bigint; field_3: RawChunk }[];
  /** The size, and the count of rows. */
  field_2: bigint;
  field_3: bigint;
}

interface RawChunk {
  /** The codec, and the count of values. */
  field_4: number;
  field_5: bigint;
  /** The size as stored. */
  field_7: bigint;
  /** Where the first data page is, and the dictionary before it. */
  field_9: bigint;
  field_11?: bigint | undefined;
  /** The greatest value and the least. */
  field_12?: { field_5?: Uint8Array; field_6?: Uint8Array };
  /** Where a Bloom filter is, and its size. */
  field_14?: bigint | undefined;
  field_15?: number | undefined;
}

/** One column of one row group. */
export interface Chunk extends ByteRange {
  readonly rows: number;
  readonly codec: number;
  readonly min: Uint8Array | undefined;
  readonly max: Uint8Array | undefined;
  /** Those two as values, once a query has asked. */
  bounds?: Bounds;
}

/** By field id. */
export type RowGroup = ReadonlyMap<number, Chunk>;

export function rowsOf(group: RowGroup): number {
  return group.values().next().value!.rows;
}

export interface Bounds {
  readonly min: Value;
  readonly max: Value | undefined;
}

const MAGIC = Buffer.from('PAR1');
/** The footer's length and the magic, which end the file. */
export const TRAILER_BYTES = 8;
/** Starts an excerpt. The chunks that were left out point just after the magic, at bytes that are no page's header. */
export const EXCERPT_HEAD = Buffer.concat([MAGIC, Buffer.alloc(12, 0xff)]);

function parse(footer: Uint8Array): RawFooter {
  const view = new DataView(footer.buffer, footer.byteOffset, footer.length);
  return deserializeTCompactProtocol({ view, offset: 0 }) as unknown as RawFooter;
}

const startOf = (chunk: RawChunk) => Number(chunk.field_11 || chunk.field_9);

/** No column is nested, so each has one chunk in a row group, in the schema's order. */
const fieldIdsOf = (raw: RawFooter) => raw.field_2.slice(1).map((column) => column.field_9!);

export function rowGroupsOf(footer: Uint8Array): RowGroup[] {
  const raw = parse(footer);
  const ids = fieldIdsOf(raw);
  return raw.field_4.map(
    (group) =>
      new Map(
        group.field_1.map(({ field_3: chunk }, index) => {
          const { field_6: min, field_5: max } = chunk.field_12 ?? {};
          const place = { offset: startOf(chunk), length: Number(chunk.field_7) };
          return [ids[index]!, { ...place, rows: Number(chunk.field_5), codec: chunk.field_4, min, max }];
        }),
      ),
  );
}

/**
 * The end of a file that has only some of the row groups, and of those only some columns' bytes, each at
 * `moved(offset)`. The other columns stay in the schema: reading one fails, where a missing one would read as null.
 */
export function excerptFooter(
  footer: Uint8Array,
  groups: ReadonlySet<number>,
  columns: ReadonlySet<number>,
  moved: (offset: number) => number,
): Uint8Array {
  const raw = parse(footer);
  const ids = fieldIdsOf(raw);
  const place = (chunk: RawChunk, index: number): RawChunk => {
    const kept = { ...chunk, field_14: undefined, field_15: undefined };
    if (!columns.has(ids[index]!)) return { ...kept, field_7: 0n, field_9: BigInt(MAGIC.length), field_11: undefined };
    const shift = BigInt(moved(startOf(chunk)) - startOf(chunk));
    return { ...kept, field_9: chunk.field_9 + shift, field_11: chunk.field_11 ? chunk.field_11 + shift : undefined };
  };
  const rowGroups = raw.field_4
    .filter((_, index) => groups.has(index))
    .map(({ field_1: chunks, field_2, field_3 }) => ({
      field_1: chunks.map(({ field_3: chunk }, index) => ({ field_2: 0n, field_3: place(chunk, index) })),
      field_2,
      field_3,
    }));
  const rows = rowGroups.reduce((sum, group) => sum + group.field_3, 0n);
  const writer = new ByteWriter(footer.length);
  serializeTCompactProtocol(writer, { ...raw, field_3: rows, field_4: rowGroups } as never);
  writer.appendUint32(writer.offset);
  writer.appendBytes(MAGIC);
  return writer.getBytes();
}

/** Undefined for a type whose statistics are not used, such as floats, where they leave out NaN. */
export function boundsOfChunk(chunk: Chunk, type: DataType): Bounds | undefined {
  if (chunk.bounds) return chunk.bounds;
  const [min, max] = [chunk.min && statistic(chunk.min, type), chunk.max && statistic(chunk.max, type)];
  if (min !== undefined) chunk.bounds = { min, max };
  return chunk.bounds;
}

function statistic(stored: Uint8Array, type: DataType): Value | undefined {
  const bytes = Buffer.from(stored.buffer, stored.byteOffset, stored.length);
  switch (type.kind) {
    case 'string': {
      // A long text is cut short, perhaps inside a character.
      const text = bytes.toString();
      return text.includes('\ufffd') ? undefined : text;
    }
    case 'int8':
    case 'int16':
    case 'int32':
      return bytes.readInt32LE();
    case 'uint8':
    case 'uint16':
    case 'uint32':
      return bytes.readUInt32LE();
    case 'int64':
      return bytes.readBigInt64LE();
    case 'uint64':
      return bytes.readBigUInt64LE();
    case 'timestamp':
      return bytes.readBigInt64LE() / (type.unit === 'second' ? 1000n : 1n);
    default:
      return undefined;
  }
}
