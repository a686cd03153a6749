import { isAscii } from 'node:buffer';
import { deserializeTCompactProtocol } from 'hyparquet/src/thrift.js';
import type { DataType } from '../../values/data-type.ts';
import { MAX_COPIED_LENGTH } from '../../values/heap.ts';
import { allNull, Declined, type Decoded, MAX_MAGNITUDE, numbersOf, readIntegers } from './decoded.ts';
import { PageReader } from './page-reader.ts';
import { physicalType } from './physical.ts';

/** A page's header as bare Thrift, with the field numbers of Parquet's format. */
interface PageHeader {
  /** The sizes before and after compression. */
  field_2: number;
  field_3: number;
  /** Of a data page, and of a dictionary: the count of values, and their encoding. */
  field_5?: { field_1: number; field_2: number };
  field_7?: { field_1: number };
}

const Encoding = { plain: 0, deltas: 5, deltaLengths: 6, dictionary: 8, splitBytes: 9 } as const;
const MAX_PAGE_BYTES = 16 * 2 ** 20;
/** See `PageReader`. */
export const SPARE_BYTES = 8;

/** Gives the `size` bytes that a page's body holds. */
export type Inflate = (body: Buffer, size: number) => Uint8Array;

/**
 * One column of one row group, as flush and compaction write it: perhaps a dictionary, and one data page.
 * hyparquet would make a bigint of each value. The memory of `chunk` goes on for `SPARE_BYTES` more.
 */
export function decodeChunk(type: DataType, rows: number, chunk: Buffer, inflate: Inflate | undefined): Decoded {
  const cursor = { view: new DataView(chunk.buffer, chunk.byteOffset, chunk.length), offset: 0 };
  const nextPage = () => {
    const header = deserializeTCompactProtocol(cursor) as unknown as PageHeader;
    if (header.field_2 > MAX_PAGE_BYTES) throw new Declined('a page is too large');
    const stored = chunk.subarray(cursor.offset, cursor.offset + header.field_3);
    cursor.offset += header.field_3;
    const inflated = inflate?.(stored, header.field_2);
    if (inflated && inflated.length !== header.field_2) throw new Declined('a page does not inflate');
    const body = inflated ? Buffer.concat([inflated], inflated.length + SPARE_BYTES) : stored;
    return { header, page: new PageReader(body.subarray(0, header.field_2)) };
  };
  const first = nextPage();
  const dictionary = first.header.field_7 && { page: first.page, count: first.header.field_7.field_1 };
  const { header, page } = dictionary ? nextPage() : first;
  if (header.field_5?.field_1 !== rows) throw new Declined('a column has several pages');

  const { valid, count } = readPresence(page, rows);
  if (count === 0) return allNull(type, rows);
  const encoding = header.field_5.field_2;
  const coded = encoding === Encoding.dictionary ? dictionary : undefined;
  let codes: Int32Array | undefined;
  if (coded) {
    codes = new Int32Array(rows);
    page.hybrid(page.bytes[page.at++]!, codes.subarray(0, count));
  }
  if (type.kind === 'string') {
    codes ??= new Int32Array(rows);
    const entries = coded ? plainTexts(coded.page, coded.count) : readTexts(page, encoding, codes.subarray(0, count));
    return { kind: 'texts', codes: spread(codes, count, valid, -1), entries };
  }
  const values = scratch(rows);
  const entries = coded ? new Float64Array(coded.count) : values.subarray(0, count);
  const base = coded
    ? readNumbers(type, coded.page, Encoding.plain, entries)
    : readNumbers(type, page, encoding, entries);
  if (codes) for (let index = 0; index < count; index++) values[index] = entries[codes[index]!]!;
  return numbersOf(type, base, spread(values, count, valid, 0), valid);
}

let reused = new Float64Array(0);

/** Memory for numbers that are about to be copied. */
function scratch(length: number): Float64Array {
  if (reused.length < length) reused = new Float64Array(length);
  return reused.subarray(0, length);
}

function readPresence(page: PageReader, rows: number): { valid: Uint8Array | undefined; count: number } {
  const valid = new Uint8Array(rows);
  page.at = 4;
  page.hybrid(1, valid);
  page.at = 4 + page.view.getUint32(0, true);
  if (Buffer.from(valid.buffer).indexOf(0) < 0) return { valid: undefined, count: rows };
  let count = 0;
  for (let row = 0; row < rows; row++) count += valid[row]!;
  return { valid, count };
}

/** Moves the first `count` items to the valid rows. */
function spread<T extends Int32Array | Float64Array>(
  items: T,
  count: number,
  valid: Uint8Array | undefined,
  none: number,
): T {
  if (valid)
    for (let row = items.length - 1, next = count; row >= 0; row--) items[row] = valid[row] ? items[--next]! : none;
  return items;
}

/** Returns the base. */
function readNumbers(type: DataType, page: PageReader, encoding: number, target: Float64Array): bigint {
  const { view, bytes, at } = page;
  const physical = physicalType(type).type;
  const isTime = type.kind === 'timestamp';
  if (encoding === Encoding.deltas) {
    const first = page.deltas(target);
    if (isTime) return first;
    const start = Number(first);
    // Deltas of 32 bits wrap round.
    const wraps = physical === 'INT32';
    for (let row = 0; row < target.length; row++) {
      if (Math.abs(target[row]!) > MAX_MAGNITUDE) throw new Declined('a number is too large');
      target[row] = wraps ? (start + target[row]!) | 0 : start + target[row]!;
    }
    return 0n;
  }
  const targetBytes = new Uint8Array(target.buffer, target.byteOffset, target.byteLength);
  if (encoding === Encoding.splitBytes && physical === 'DOUBLE') {
    for (let byte = 0, from = at; byte < 8; byte++) {
      for (let to = byte; to < targetBytes.length; to += 8) targetBytes[to] = bytes[from++]!;
    }
  } else if (encoding !== Encoding.plain) {
    throw new Declined(`numbers have the encoding ${encoding}`);
  } else if (physical === 'DOUBLE') {
    targetBytes.set(bytes.subarray(at, at + targetBytes.length));
  } else if (physical === 'INT32') {
    for (let row = 0; row < target.length; row++) target[row] = view.getInt32(at + 4 * row, true);
  } else {
    const base = isTime ? view.getBigInt64(at, true) : 0n;
    readIntegers(view, at, base, target);
    return base;
  }
  return 0n;
}

function plainTexts(page: PageReader, count: number): string[] {
  const { bytes, view } = page;
  // One call into native code, for most pages.
  const whole = isAscii(bytes) ? bytes.toString('latin1') : undefined;
  const texts = new Array<string>(count);
  for (let index = 0, end = page.at; index < count; index++) {
    const start = end + 4;
    end = start + view.getUint32(end, true);
    texts[index] =
      whole && end - start <= MAX_COPIED_LENGTH ? whole.slice(start, end) : bytes.toString('utf8', start, end);
  }
  return texts;
}

/** Texts with no dictionary. Equal neighbours, as a sorted file has, share an entry. */
function readTexts(page: PageReader, encoding: number, codes: Int32Array): string[] {
  if (encoding !== Encoding.deltaLengths) throw new Declined(`texts have the encoding ${encoding}`);
  const lengths = scratch(codes.length);
  const first = Number(page.deltas(lengths));
  const { bytes } = page;
  const entries: string[] = [];
  for (let row = 0, at = page.at; row < codes.length; row++) {
    const length = (first + lengths[row]!) | 0;
    let same = row > 0 && lengths[row] === lengths[row - 1];
    for (let index = at; same && index < at + length; index++) same = bytes[index] === bytes[index - length];
    if (!same) entries.push(bytes.toString('utf8', at, at + length));
    codes[row] = entries.length - 1;
    at += length;
  }
  return entries;
}
