import type * as DuckDB from '@duckdb/node-api';
import type { DataType } from '../values/data-type.ts';
import type { Interval, Value } from '../values/value.ts';
import { DictionaryBuilder, fixedArrayOf, type Vector } from '../values/vector.ts';
import { simpleTypes } from './representation.ts';

export type DuckDBModule = typeof DuckDB;

const SLICE_BYTES = 4 * 2 ** 20;

/** Carries values of one type between Millrace and DuckDB. Neither direction sees a null. */
export interface Codec {
  readonly type: DuckDB.DuckDBType;
  /** `type` with bytes in place of text: the driver's own decoding drops a leading byte-order mark. */
  readonly readAs: DuckDB.DuckDBType;
  read(item: NonNullable<DuckDB.DuckDBValue>): NonNullable<Value>;
  write(value: NonNullable<Value>): DuckDB.DuckDBValue;
}

function codec<Item, Own>(
  type: DuckDB.DuckDBType,
  read: (item: Item) => Own,
  write: (value: Own) => Item,
  readAs = type,
): Codec {
  return { type, readAs, read, write } as unknown as Codec;
}

const unchanged = (value: unknown) => value;

export function codecOf(duckdb: DuckDBModule, type: DataType): Codec {
  switch (type.kind) {
    case 'string':
    case 'json':
      return {
        type: duckdb.VARCHAR,
        readAs: duckdb.BLOB,
        read: (blob) => ((blob as DuckDB.DuckDBBlobValue).bytes as Buffer).toString(),
        write: (text) => text as string,
      };
    case 'binary':
      // The bytes are DuckDB's until they are copied.
      return codec<DuckDB.DuckDBBlobValue, Uint8Array>(
        duckdb.BLOB,
        (blob) => Buffer.from(blob.bytes),
        (bytes) => new duckdb.DuckDBBlobValue(bytes),
      );
    case 'date':
      return codec<DuckDB.DuckDBDateValue, number>(
        duckdb.DATE,
        (date) => date.days,
        (days) => new duckdb.DuckDBDateValue(days),
      );
    case 'decimal':
      return codec<DuckDB.DuckDBDecimalValue, bigint>(
        duckdb.DECIMAL(type.precision, type.scale),
        (decimal) => decimal.value,
        (unscaled) => duckdb.decimalValue(unscaled, type.precision, type.scale),
      );
    case 'interval':
      return codec<DuckDB.DuckDBIntervalValue, Interval>(
        duckdb.INTERVAL,
        ({ months, days, micros }) => ({ months, days, nanos: micros * 1000n }),
        ({ months, days, nanos }) => duckdb.intervalValue(months, days, nanos / 1000n),
      );
    case 'list': {
      const item = codecOf(duckdb, type.item);
      return codec<DuckDB.DuckDBListValue, Value[]>(
        duckdb.LIST(item.type),
        (list) => list.items.map((each) => readItem(item, each)),
        (values) => duckdb.listValue(values.map((each) => writeItem(item, each))),
        duckdb.LIST(item.readAs),
      );
    }
    case 'struct': {
      const fields = type.fields.map((field) => codecOf(duckdb, field.type));
      const byName = <T>(get: (field: Codec, index: number) => T) =>
        Object.fromEntries(fields.map((field, index) => [`f${index}`, get(field, index)]));
      return codec<DuckDB.DuckDBStructValue, Value[]>(
        duckdb.STRUCT(byName((field) => field.type)),
        ({ entries }) => fields.map((field, index) => readItem(field, entries[`f${index}`]!)),
        (values) => duckdb.structValue(byName((field, index) => writeItem(field, values[index]!))),
        duckdb.STRUCT(byName((field) => field.readAs)),
      );
    }
    default:
      return codec(duckdb[simpleTypes[type.kind]], unchanged, unchanged);
  }
}

/** A column of `chunk` whose items `codec` can read. */
export function columnOf(
  duckdb: DuckDBModule,
  chunk: DuckDB.DuckDBDataChunk,
  index: number,
  codec: Codec,
): DuckDB.DuckDBVector {
  const column = chunk.getColumnVector(index);
  if (codec.readAs === codec.type) return column;
  const { vector } = column as unknown as { vector: Parameters<typeof duckdb.DuckDBVector.create>[0] };
  return duckdb.DuckDBVector.create(vector, column.itemCount, codec.readAs);
}

export function readItem(codec: Codec, item: DuckDB.DuckDBValue): Value {
  return item === null ? null : codec.read(item);
}

export function writeItem(codec: Codec, value: Value): DuckDB.DuckDBValue {
  return value === null ? null : codec.write(value);
}

/** Roughly what a value of any length takes. */
export function bytesIn(value: Value): number {
  if (typeof value === 'string' || value instanceof Uint8Array) return value.length;
  return Array.isArray(value) ? value.reduce((sum: number, item) => sum + bytesIn(item), 0) : 8;
}

/** Copies `length` rows of a column out of DuckDB's memory, or fewer once they hold `SLICE_BYTES`. */
export function readVector(
  type: DataType,
  codec: Codec,
  source: DuckDB.DuckDBVector,
  from: number,
  length: number,
): Vector {
  const Fixed = fixedArrayOf(type);
  if (!Fixed) {
    const dictionary = new DictionaryBuilder();
    const codes = new Int32Array(length);
    let row = 0;
    for (let bytes = 0; row < length && bytes < SLICE_BYTES; row++) {
      const value = readItem(codec, source.getItem(from + row));
      codes[row] = value === null ? -1 : dictionary.codeOf(value);
      bytes += bytesIn(value);
    }
    return { layout: 'dictionary', type, codes: codes.subarray(0, row), entries: dictionary.entries };
  }
  const values = new Fixed(length);
  let valid: Uint8Array | undefined;
  for (let row = 0; row < length; row++) {
    const item = source.getItem(from + row);
    if (item === null) {
      valid ??= new Uint8Array(length).fill(1);
      valid[row] = 0;
    } else {
      values[row] = codec.read(item) as number | bigint;
    }
  }
  return { layout: 'fixed', type, values, valid };
}
