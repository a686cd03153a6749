import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import {
  asyncBufferFromFile,
  type Compressors,
  type FileMetaData,
  parquetMetadataAsync,
  parquetRead,
  parquetSchema,
  type SchemaElement,
  type SchemaTree,
} from 'hyparquet';
import { MillraceError } from '../../errors/error.ts';
import { type DataType, type IntegerKind, NANOS_PER, types } from '../../values/data-type.ts';
import { decimalText } from '../../values/decimal.ts';
import { float32Decimal } from '../../values/float32.ts';
import type { Json } from '../../values/json.ts';
import { dateText, timeOfDayText, timestampText } from '../../values/time-text.ts';
import { UTC } from '../../values/time-zone.ts';
import { JSON_COLUMNS_KEY } from '../formats.ts';
import { type ReadOptions, type Records, unreadable } from './records.ts';

const BATCH_ROWS = 2048;
const UNITS = { MILLIS: 'millisecond', MICROS: 'microsecond', NANOS: 'nanosecond' } as const;

/** The library's own make a `Date`, which stops at milliseconds, and parse JSON, which rounds. */
const parsers = {
  timestampFromMilliseconds: (time: bigint) => `${timestampText(time, 'millisecond', UTC)}Z`,
  timestampFromMicroseconds: (time: bigint) => `${timestampText(time, 'microsecond', UTC)}Z`,
  timestampFromNanoseconds: (time: bigint) => `${timestampText(time, 'nanosecond', UTC)}Z`,
  dateFromDays: dateText,
  jsonFromBytes: (bytes: Uint8Array) => bytes && Buffer.from(bytes).toString(),
};

/** Holds one row group at a time. */
export async function parquetRecords(path: string, { progress }: Pick<ReadOptions, 'progress'>): Promise<Records> {
  const file = await asyncBufferFromFile(path);
  const stated = await parquetMetadataAsync(file).catch(refuse);
  const fields = parquetSchema(stated).children;
  const jsonPlaces = stated.key_value_metadata?.find(({ key }) => key === JSON_COLUMNS_KEY)?.value?.split(',');
  const readers = fields.map(cellReader);
  // The library would divide a decimal into a float.
  const schema = stated.schema.map((element) =>
    decimalOf(element) ? { ...element, converted_type: undefined, logical_type: undefined } : element,
  );
  const metadata: FileMetaData = { ...stated, schema };
  const compressors = await compressorsFor(metadata);

  async function* read() {
    let rowStart = 0;
    for (const group of metadata.row_groups) {
      const rowEnd = rowStart + Number(group.num_rows);
      let rows: unknown[][] = [];
      const onComplete = (all: unknown[][]) => {
        rows = all;
      };
      await parquetRead({ file, metadata, compressors, parsers, utf8: false, rowStart, rowEnd, onComplete }).catch(
        refuse,
      );
      for (let at = 0; at < rows.length; at += BATCH_ROWS) {
        progress((rowStart + at) / Number(metadata.num_rows));
        yield rows.slice(at, at + BATCH_ROWS).map((row, index) => ({
          place: rowStart + at + index + 1,
          cells: readers.map((reader, column) => reader(row[column])),
        }));
      }
      rowStart = rowEnd;
    }
  }
  return {
    kind: 'parquet',
    names: fields.map(({ element }) => element.name),
    types: fields.map((field, place) => (jsonPlaces?.includes(String(place)) ? types.json : typeOf(field))),
    read,
  };
}

function refuse(error: unknown): never {
  throw error instanceof MillraceError
    ? error
    : unreadable(`The file cannot be read as Parquet: ${(error as Error).message}`);
}

async function compressorsFor({ row_groups }: FileMetaData): Promise<Compressors> {
  const compressors: Compressors = {
    GZIP: (input, length) => gunzipSync(input, { maxOutputLength: length || 1 }),
    BROTLI: (input, length) => brotliDecompressSync(input, { maxOutputLength: length || 1 }),
  };
  if (!row_groups.some(({ columns }) => columns.some(({ meta_data }) => meta_data?.codec === 'ZSTD')))
    return compressors;
  const decoder = new (await import('zstddec')).ZSTDDecoder();
  await decoder.init();
  return { ...compressors, ZSTD: (input, length) => decoder.decode(input, length) };
}

function decimalOf({ converted_type, logical_type, precision = 38, scale = 0 }: SchemaElement) {
  if (logical_type?.type === 'DECIMAL') return { precision: logical_type.precision, scale: logical_type.scale };
  return converted_type === 'DECIMAL' ? { precision, scale } : undefined;
}

function timeOfDayUnit({ logical_type, converted_type }: SchemaElement): keyof typeof UNITS | undefined {
  if (logical_type?.type === 'TIME') return logical_type.unit;
  return converted_type === 'TIME_MILLIS' ? 'MILLIS' : converted_type === 'TIME_MICROS' ? 'MICROS' : undefined;
}

function typeOf({ element, children }: SchemaTree): DataType {
  const { type, converted_type: converted = '', logical_type: logical } = element;
  const decimal = decimalOf(element);
  if (children.length > 0 || element.repetition_type === 'REPEATED' || converted === 'JSON') return types.json;
  if (decimal) return decimal.precision > 38 ? types.string : types.decimal(decimal.precision, decimal.scale);
  if (logical?.type === 'TIMESTAMP') return types.timestamp(UNITS[logical.unit]);
  if (converted.startsWith('TIMESTAMP'))
    return types.timestamp(converted.endsWith('MILLIS') ? 'millisecond' : 'microsecond');
  if (type === 'INT96') return types.timestamp('nanosecond');
  if (converted === 'DATE') return types.date;
  if (converted === 'UTF8' || logical?.type === 'STRING' || logical?.type === 'UUID' || timeOfDayUnit(element))
    return types.string;
  if (logical?.type === 'INTEGER')
    return { kind: `${logical.isSigned ? '' : 'u'}int${logical.bitWidth}` as IntegerKind };
  if (/^U?INT_/.test(converted)) return { kind: converted.replace('_', '').toLowerCase() as IntegerKind };
  if (type === 'FLOAT' || logical?.type === 'FLOAT16') return types.float32;
  const plain: Record<string, DataType> = {
    BOOLEAN: types.boolean,
    INT32: types.int32,
    INT64: types.int64,
    DOUBLE: types.float64,
  };
  return plain[type ?? ''] ?? types.binary;
}

type ParquetCell = Json | Uint8Array;
type CellReader = (value: unknown) => ParquetCell;

function cellReader(field: SchemaTree): CellReader {
  const isNested = field.children.length > 0 || field.element.repetition_type === 'REPEATED';
  const read: CellReader = isNested ? (value) => nested(value, field) : leafReader(field.element);
  return (value) => (value === null || value === undefined ? null : read(value));
}

function leafReader(element: SchemaElement): CellReader {
  const [decimal, unit] = [decimalOf(element), timeOfDayUnit(element)];
  if (decimal) return (value) => decimalText(integerOf(value as Uint8Array | bigint), decimal.scale);
  if (unit) return (value) => timeOfDayText(BigInt(value as number) * NANOS_PER[UNITS[unit]]);
  if (element.type === 'FLOAT')
    return (value) => (Number.isFinite(value) ? float32Decimal(value as number) : (value as number));
  if (element.type === 'INT32') return (value) => (typeof value === 'number' ? BigInt(value) : (value as ParquetCell));
  return (value) => value as ParquetCell;
}

function integerOf(value: Uint8Array | bigint | number): bigint {
  if (!(value instanceof Uint8Array)) return BigInt(value);
  return BigInt.asIntN(8 * value.length, BigInt(`0x0${Buffer.from(value).toString('hex')}`));
}

/** A list, a map or a struct as JSON, whose bytes are in hex. */
function nested(value: unknown, field: SchemaTree): Json {
  if (value === null || value === undefined) return null;
  const { element, children } = field;
  const [wrapper] = children;
  if (Array.isArray(value)) {
    const isList = element.converted_type === 'LIST' || element.logical_type?.type === 'LIST';
    const item = isList && wrapper ? (wrapper.children.length === 1 ? wrapper.children[0]! : wrapper) : field;
    return value.map((each) => nested(each, item));
  }
  if (!wrapper) {
    const cell = leafReader(element)(value);
    if (cell instanceof Uint8Array) return Buffer.from(cell).toString('hex');
    return typeof cell === 'number' && !Number.isFinite(cell) ? String(cell) : cell;
  }
  const isMap = element.converted_type?.startsWith('MAP') || element.logical_type?.type === 'MAP';
  const fieldFor = (name: string) =>
    isMap ? wrapper.children[1] : children.find((child) => child.element.name === name);
  return new Map(Object.entries(value).map(([name, member]) => [name, nested(member, fieldFor(name) ?? wrapper)]));
}
