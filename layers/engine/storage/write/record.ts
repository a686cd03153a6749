import { crc32 } from 'node:zlib';
import { failure } from '../../errors/error.ts';
import type { Batch } from '../contracts.ts';
import { type BatchShape, BodyReader, BodyWriter } from './batch-bytes.ts';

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
 * endian; the header in JSON, padded with spaces to end on a multiple of eight; the batches.
 * In format 1 each batch is an Arrow IPC stream, whose headers cost a small write more than all else did.
 */
const FORMAT = 2;
const PREFIX_BYTES = 12;
const ROW_MODES: readonly RowsPart['mode'][] = ['replace', 'patch', 'delete', 'append'];
const PAYLOAD_KEY = /^payloads\/\d+\/[\w-]+\.record$/;

/** Format 1 gives the length of the batch's stream. */
type BatchHeader = { readonly shape: BatchShape } | { readonly bytes: number };
type PartHeader = Exclude<RecordPart, RowsPart> | (Omit<RowsPart, 'batch'> & BatchHeader);
type Header = WriteId & ({ readonly parts: readonly PartHeader[] } | { readonly payload: string });

export function encodeRecord(record: WriteRecord): Uint8Array {
  const body = new BodyWriter();
  const describe = (part: RecordPart): PartHeader => {
    if (part.mode === 'truncate') return part;
    const { mode, tableId, schemaVersion, transient, batch } = part;
    return { mode, tableId, schemaVersion, transient, shape: body.add(batch) };
  };
  const header = JSON.stringify('parts' in record ? { ...record, parts: record.parts.map(describe) } : record);
  const bodyStart = (PREFIX_BYTES + Buffer.byteLength(header) + 7) & ~7;
  const bytes = Buffer.alloc(bodyStart + body.length);
  bytes.fill(' ', PREFIX_BYTES + bytes.write(header, PREFIX_BYTES), bodyStart);
  body.copyInto(bytes.subarray(bodyStart));
  bytes.writeUInt32LE(FORMAT, 4);
  bytes.writeUInt32LE(bodyStart - PREFIX_BYTES, 8);
  bytes.writeUInt32LE(crc32(bytes.subarray(4)), 0);
  return bytes;
}

/** A record without its rows. */
export type RecordSummary = WriteId & ({ readonly tableIds: readonly number[] } | { readonly payload: string });

/** Throws `Unsupported` for a sound record of a later release, and something else for a damaged one. */
export function checkRecord(data: Uint8Array): RecordSummary {
  const bytes = Buffer.from(data.buffer, data.byteOffset, data.length);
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
  const { id, rememberMs, ...rest } = headerOf(bytes);
  return { id, rememberMs, ...('payload' in rest ? rest : { tableIds: rest.parts.map(({ tableId }) => tableId) }) };
}

/** Of a record that has passed `checkRecord`. A pointer has none. */
export async function partsOf(data: Uint8Array): Promise<RecordPart[]> {
  // Typed arrays can only view memory at a multiple of their width.
  const aligned = data.byteOffset % 8 === 0 ? data : new Uint8Array(data);
  const bytes = Buffer.from(aligned.buffer, aligned.byteOffset, aligned.length);
  const header = headerOf(bytes);
  if ('payload' in header) return [];
  let offset = bodyStartOf(bytes);
  const body = new BodyReader(bytes.subarray(offset));
  const arrow = bytes.readUInt32LE(4) === 1 ? await import('./arrow-batch.ts') : undefined;
  const batchOf = (part: BatchHeader): Batch => {
    if ('shape' in part) return body.next(part.shape);
    offset += part.bytes;
    return arrow!.decodeArrowBatch(bytes.subarray(offset - part.bytes, offset));
  };
  return header.parts.map((part): RecordPart => {
    if (part.mode === 'truncate') return part;
    const { mode, tableId, schemaVersion, transient } = part;
    return { mode, tableId, schemaVersion, transient, batch: batchOf(part) };
  });
}

function bodyStartOf(record: Buffer): number {
  return PREFIX_BYTES + record.readUInt32LE(8);
}

function headerOf(record: Buffer): Header {
  const header: Header = JSON.parse(record.toString('utf8', PREFIX_BYTES, bodyStartOf(record)));
  // What is taken from here goes into the manifest, and a payload is deleted once it is flushed.
  const isSound =
    typeof header.id === 'string' &&
    Number.isSafeInteger(header.rememberMs) &&
    ('payload' in header ? PAYLOAD_KEY.test(header.payload) : header.parts.every(isSoundPart));
  if (!isSound) throw failure('InvalidArguments', "The record's header is malformed");
  return header;
}

function isSoundPart(part: PartHeader): boolean {
  if (!Number.isSafeInteger(part.tableId)) return false;
  return part.mode === 'truncate' || (ROW_MODES.includes(part.mode) && Number.isSafeInteger(part.schemaVersion));
}
