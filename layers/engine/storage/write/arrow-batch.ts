import { isAscii } from 'node:buffer';
import {
  Vector as ArrowVector,
  Binary,
  type Data,
  Dictionary,
  Field,
  Float32,
  Float64,
  type Int,
  Int8,
  Int16,
  Int32,
  Int64,
  makeData,
  RecordBatch,
  RecordBatchReader,
  RecordBatchStreamWriter,
  Schema,
  Struct,
  Uint8,
  Uint16,
  Uint32,
  Uint64,
} from 'apache-arrow';
import type { DataType } from '../../values/data-type.ts';
import { decodeValue, encodeValue, type Value } from '../../values/value.ts';
import { type DictionaryVector, type FixedVector, fixedArrayOf, type Vector } from '../../values/vector.ts';
import type { Batch } from '../contracts.ts';

/**
 * A batch as an Arrow IPC stream. Each field is named by its column id, has the Arrow type of the
 * vector's memory, and names its Millrace type in its metadata, so no value is converted on the way.
 */
export function encodeBatch({ rowCount, columns }: Batch): Uint8Array {
  const children = [...columns].map(([id, vector]) =>
    vector.layout === 'fixed' ? fixedData(vector) : dictionaryData(vector, id),
  );
  const fields = [...columns].map(
    ([id, { type }], index) =>
      new Field(String(id), children[index]!.type, true, new Map([['type', JSON.stringify(type)]])),
  );
  const data = makeData({ type: new Struct(fields), length: rowCount, nullCount: 0, children });
  return RecordBatchStreamWriter.writeAll([new RecordBatch(new Schema(fields), data)]).toUint8Array(true);
}

export function decodeBatch(bytes: Uint8Array): Batch {
  const [batch] = RecordBatchReader.from(bytes).readAll();
  if (!batch) throw new RangeError('the stream holds no batch');
  const columns = batch.schema.fields.map((field, index): [number, Vector] => {
    const type: DataType = JSON.parse(field.metadata.get('type')!);
    return [Number(field.name), toVector(type, batch.data.children[index]!)];
  });
  return { rowCount: batch.numRows, columns: new Map(columns) };
}

/** Far below the longest string that V8 can hold. */
const MAX_JOINED_LENGTH = 2 ** 26;

const arrowTypes = new Map<unknown, Int>(
  [Int8, Int16, Int32, Int64, Uint8, Uint16, Uint32, Uint64, Float32, Float64].map((Type) => {
    const type = new Type();
    return [type.ArrayType, type as Int];
  }),
);

function fixedData({ type, values, valid }: FixedVector): Data {
  const nulls = valid ? nullsOf(valid, 0) : { nullCount: 0 };
  return makeData({
    type: arrowTypes.get(fixedArrayOf(type))!,
    length: values.length,
    data: values as Int8Array,
    ...nulls,
  });
}

function dictionaryData({ codes, entries }: DictionaryVector, id: number): Data {
  const { length } = codes;
  const nulls = codes.includes(-1) ? nullsOf(codes, -1) : { nullCount: 0 };
  // A dictionary is a message of its own, which only pays where values repeat.
  if (entries.length >= length)
    return bytesData(
      Array.from(codes, (code) => entries[code] ?? ''),
      nulls,
    );
  const dictionary = new ArrowVector([bytesData(entries, { nullCount: 0 })]);
  return makeData({ type: new Dictionary(new Binary(), new Int32(), id), length, data: codes, dictionary, ...nulls });
}

interface Nulls {
  readonly nullCount: number;
  readonly nullBitmap?: Uint8Array;
}

/** The rows whose mark is `absent` are null. */
function nullsOf(marks: Int32Array | Uint8Array, absent: number): Nulls {
  const { length } = marks;
  const nullBitmap = new Uint8Array(Math.ceil(length / 64) * 8);
  let nullCount = 0;
  for (let row = 0; row < length; row++) {
    if (marks[row] === absent) nullCount++;
    else nullBitmap[row >> 3]! |= 1 << (row & 7);
  }
  return { nullCount, nullBitmap };
}

function bytesData(values: readonly NonNullable<Value>[], nulls: Nulls): Data<Binary> {
  const items = values.map((value) => (value instanceof Uint8Array ? value : encodeValue(value)));
  const valueOffsets = new Int32Array(items.length + 1);
  const ascii = asciiBytes(items);
  items.forEach((item, index) => {
    valueOffsets[index + 1] = valueOffsets[index]! + (ascii ? item.length : Buffer.byteLength(item));
  });
  const data = ascii ?? Buffer.alloc(valueOffsets[items.length]!);
  for (const [index, item] of ascii ? [] : items.entries()) {
    if (typeof item === 'string') data.write(item, valueOffsets[index]!);
    else data.set(item, valueOffsets[index]!);
  }
  return makeData({ type: new Binary(), length: items.length, valueOffsets, data, ...nulls });
}

/** The texts end to end, if each character takes one byte. One call into native code costs less than two for each. */
function asciiBytes(items: readonly (string | Uint8Array)[]): Buffer | undefined {
  const length = items.reduce((sum, item) => sum + (typeof item === 'string' ? item.length : Infinity), 0);
  const bytes = length <= MAX_JOINED_LENGTH ? Buffer.from(items.join('')) : undefined;
  return bytes?.length === length ? bytes : undefined;
}

function toVector(type: DataType, data: Data): Vector {
  if (data.dictionary) {
    const entries = data.dictionary.data.flatMap((chunk) => entriesOf(type, chunk));
    return { layout: 'dictionary', type, codes: data.values.subarray(0, data.length), entries };
  }
  const valid = data.nullCount > 0 ? validRows(data) : undefined;
  if (fixedArrayOf(type)) return { layout: 'fixed', type, values: data.values.subarray(0, data.length), valid };
  const codes = new Int32Array(data.length).map((_, row) => (valid?.[row] === 0 ? -1 : row));
  return { layout: 'dictionary', type, codes, entries: entriesOf(type, data) };
}

function validRows({ length, nullBitmap }: Data): Uint8Array {
  const valid = new Uint8Array(length);
  for (let row = 0; row < length; row++) valid[row] = (nullBitmap[row >> 3]! >> (row & 7)) & 1;
  return valid;
}

function entriesOf(type: DataType, data: Data): NonNullable<Value>[] {
  const bytes = Buffer.from(data.values.buffer, data.values.byteOffset, data.values.length);
  const offsets: Int32Array = data.valueOffsets;
  if (type.kind === 'string' && bytes.length <= MAX_JOINED_LENGTH && isAscii(bytes)) {
    const joined = bytes.toString('latin1');
    const texts = new Array<string>(data.length);
    for (let index = 0; index < texts.length; index++) texts[index] = joined.slice(offsets[index], offsets[index + 1]);
    return texts;
  }
  return Array.from({ length: data.length }, (_, index) => {
    if (type.kind === 'binary') return bytes.subarray(offsets[index], offsets[index + 1]);
    // A null row's entry is never used, and need not be a value of the type.
    return data.getValid(index) ? decodeValue(type, bytes.toString('utf8', offsets[index], offsets[index + 1])) : '';
  });
}
