import { postgresTypeOf } from '../sql/system/postgres/types.ts';
import { SECONDS_PER_DAY } from '../values/calendar.ts';
import { type DataType, NANOS_PER, type TimeUnit } from '../values/data-type.ts';
import { convertTime } from '../values/time-range.ts';
import type { Interval, Value } from '../values/value.ts';
import { ProtocolError } from './errors.ts';
import type { MessageWriter } from './message-writer.ts';
import { writeNumeric } from './numeric.ts';
import { printerOf, type TextStyle } from './text-format.ts';

/** PostgreSQL counts from 2000. */
export const EPOCH_DAYS = 10_957;
export const EPOCH_MICROS = BigInt(EPOCH_DAYS * SECONDS_PER_DAY) * 1_000_000n;

export type Encoder = (writer: MessageWriter, value: NonNullable<Value>) => void;

export function textEncoder(type: DataType, style: TextStyle): Encoder {
  const print = printerOf(type, style);
  return (writer, value) => writer.text(print(value));
}

export function writeCell(writer: MessageWriter, encode: Encoder, value: Value): void {
  if (value === null) {
    writer.int32(-1);
    return;
  }
  const mark = writer.beginSized();
  encode(writer, value);
  writer.endSized(mark);
}

export function binaryEncoder(type: DataType, style: TextStyle): Encoder {
  const { name, item } = postgresTypeOf(type);
  const micros = (value: Value) => convertTime(value as bigint, (type as { unit: TimeUnit }).unit, 'microsecond');
  if (item && type.kind === 'list') return arrayEncoder(item.oid, binaryEncoder(type.item, style));
  switch (name) {
    case 'bool':
      return (writer, value) => writer.byte(Number(value));
    case 'int2':
      return (writer, value) => writer.int16(value as number);
    case 'int4':
      return (writer, value) => writer.int32(value as number);
    case 'int8':
      return (writer, value) => writer.int64(BigInt(value as bigint));
    case 'float4':
      return (writer, value) => writer.float32(value as number);
    case 'float8':
      return (writer, value) => writer.float64(value as number);
    case 'numeric':
      return (writer, value) => writeNumeric(writer, value as bigint, type.kind === 'decimal' ? type.scale : 0);
    case 'bytea':
      return (writer, value) => writer.bytes(value as Uint8Array);
    case 'date':
      return (writer, value) => writer.int32(Number(inRange(32, BigInt((value as number) - EPOCH_DAYS))));
    case 'time':
      return (writer, value) => writer.int64(micros(value));
    case 'timestamptz':
      return (writer, value) => writer.int64(inRange(64, micros(value) - EPOCH_MICROS));
    case 'interval':
      if (type.kind === 'duration') return (writer, value) => writer.int64(inRange(64, micros(value))).int64(0n);
      return (writer, value) => {
        const { months, days, nanos } = value as Interval;
        writer.int64(nanos / NANOS_PER.microsecond);
        writer.int32(days).int32(months);
      };
    default:
      return textEncoder(type, style);
  }
}

function inRange(bits: number, count: bigint): bigint {
  if (BigInt.asIntN(bits, count) === count) return count;
  throw new ProtocolError('22008', "A time is out of the binary format's range; cast it to BIGINT or to STRING");
}

function arrayEncoder(itemOid: number, encodeItem: Encoder): Encoder {
  return (writer, value) => {
    const items = value as Value[];
    writer.int32(Math.min(items.length, 1));
    writer.int32(Number(items.includes(null))).int32(itemOid);
    if (items.length > 0) writer.int32(items.length).int32(1);
    for (const item of items) writeCell(writer, encodeItem, item);
  };
}
