import { crc32 } from 'node:zlib';
import { failure } from '../../errors/error.ts';
import type { Batch } from '../contracts.ts';
import { decodeBatch, encodeBatch } from './arrow-batch.ts';

/** What one write does to one physical table. It says how its rows merge, whatever the table says later. */
export type RecordPart = { readonly mode: 'truncate'; readonly tableId: number } | RowsPart;

export interface RowsPart {
  readonly mode: 'replace' | 'patch' | 'delete' | 'append';
  readonly tableId: number;
  readonly schemaVersion: number;
  readonly transient?: true | undefined;
  readonly batch: Batch;
}

export interface WriteId {
  readonly id: string;
  /** For how long after this record another one with the same id is a repeat. */
  readonly rememberMs: number;
}

/** One lane's share of a request, or a pointer to the object that holds it. */
export type WriteRecord = WriteId & ({ readonly parts: readonly RecordPart[] } | { readonly payload: string });

/*
 * Layout: a CRC-32 of all that follows it, the format, and the header's length, each four bytes, little
 * endian; the header in JSON, padded with spaces to end on a multiple of eight; each batch in Arrow IPC.
 */
const FORMAT = 1;
const PREFIX_BYTES = 12;

type PartHeader = Exclude<RecordPart, RowsPart> | (Omit<RowsPart, 'batch'> & { readonly bytes: number });
type Header = WriteId & ({ readonly parts: readonly PartHeader[] } | { readonly payload: string });

export function encodeRecord(record: WriteRecord): Uint8Array {
  const batches: Uint8Array[] = [];
  const describe = (part: RecordPart): PartHeader => {
    if (part.mode === 'truncate') return part;
    const { batch, ...rest } = part;
    batches.push(encodeBatch(batch));
    return { ...rest, bytes: batches.at(-1)!.length };
  };
  const header = Buffer.from(
    JSON.stringify('parts' in record ? { ...record, parts: record.parts.map(describe) } : record),
  );
  const padding = Buffer.alloc(-(PREFIX_BYTES + header.length) & 7, ' ');
  const bytes = Buffer.concat([Buffer.alloc(PREFIX_BYTES), header, padding, ...batches]);
  bytes.writeUInt32LE(FORMAT, 4);
  bytes.writeUInt32LE(header.length + padding.length, 8);
  bytes.writeUInt32LE(crc32(bytes.subarray(4)), 0);
  return bytes;
}

/** Throws `Unsupported` for a sound record of a later release, and something else for a damaged one. */
export function decodeRecord(data: Uint8Array): WriteRecord {
  // Typed arrays can only view memory at a multiple of their width.
  const aligned = data.byteOffset % 8 === 0 ? data : new Uint8Array(data);
  const bytes = Buffer.from(aligned.buffer, aligned.byteOffset, aligned.length);
  if (bytes.length < PREFIX_BYTES || bytes.readUInt32LE(0) !== crc32(bytes.subarray(4))) {
    throw failure('InvalidArguments', 'The record does not match its checksum');
  }
  const format = bytes.readUInt32LE(4);
  if (format > FORMAT) {
    throw failure(
      'Unsupported',
      `A WAL record has format ${format}, and this release reads ${FORMAT}; upgrade Millrace`,
    );
  }
  let offset = PREFIX_BYTES + bytes.readUInt32LE(8);
  const header: Header = JSON.parse(bytes.toString('utf8', PREFIX_BYTES, offset));
  if ('payload' in header) return header;
  const parts = header.parts.map((part): RecordPart => {
    if (part.mode === 'truncate') return part;
    const { bytes: length, ...rest } = part;
    offset += length;
    return { ...rest, batch: decodeBatch(bytes.subarray(offset - length, offset)) };
  });
  return { ...header, parts };
}
