import { civilOf } from '../values/calendar.ts';
import { type DataType, NANOS_PER, type NamedType } from '../values/data-type.ts';
import { float32Decimal } from '../values/float32.ts';
import { dateText, splitTimestamp, timeOfDayText } from '../values/time-text.ts';
import type { TimeZone } from '../values/time-zone.ts';
import type { Value } from '../values/value.ts';
import { valueText } from '../values/value-text.ts';
import { type Vector, valueAt } from '../values/vector.ts';
import { ProtocolError } from './errors.ts';
import type { Packets } from './packets.ts';

export interface RowStyle {
  readonly zone: TimeZone;
  /** The most digits that a second's fraction has in text. */
  readonly digits: number;
}

export type RowEncoder = (vectors: readonly Vector[], row: number) => void;
export type RowFormat = (packets: Packets, columns: readonly NamedType[], style: RowStyle) => RowEncoder;
type Encoder = (value: NonNullable<Value>) => void;

const NULL_CELL = 0xfb;
/** The first two bits of a row's null bitmap are unused. */
const BITMAP_OFFSET = 2;
const MAX_YEAR = 9999;

export const textRows: RowFormat = (packets, columns, style) => {
  const encoders = columns.map(({ type }) => textEncoder(packets, type, style));
  return (vectors, row) =>
    packets.packet(() => {
      for (let index = 0; index < encoders.length; index++) {
        const value = valueAt(vectors[index]!, row);
        if (value === null) packets.byte(NULL_CELL);
        else encoders[index]!(value);
      }
    });
};

export const binaryRows: RowFormat = (packets, columns, style) => {
  const encoders = columns.map(({ type }) => binaryEncoder(packets, type, style));
  const nulls = new Uint8Array(Math.ceil((columns.length + BITMAP_OFFSET) / 8));
  return (vectors, row) => {
    const values = vectors.map((vector) => valueAt(vector, row));
    nulls.fill(0);
    values.forEach((value, index) => {
      if (value === null) nulls[(index + BITMAP_OFFSET) >> 3]! |= 1 << ((index + BITMAP_OFFSET) & 7);
    });
    packets.packet(() => {
      packets.byte(0).bytes(nulls);
      values.forEach((value, index) => {
        if (value !== null) encoders[index]!(value);
      });
    });
  };
};

function textEncoder(packets: Packets, type: DataType, { zone, digits }: RowStyle): Encoder {
  const clockText = (nanos: bigint) => timeOfDayText(nanos).slice(0, 'hh:mm:ss'.length + (digits && digits + 1));
  switch (type.kind) {
    case 'binary':
      return (value) => packets.sizedBytes(value as Uint8Array);
    case 'boolean':
      return (value) => packets.sizedText(value ? '1' : '0');
    case 'float32':
      return (value) => packets.sizedText(String(float32Decimal(value as number)));
    case 'float64':
      return (value) => packets.sizedText(String(value));
    case 'time':
      return (value) => packets.sizedText(clockText((value as bigint) * NANOS_PER[type.unit]));
    case 'timestamp': {
      let day = { days: Number.NaN, text: '' };
      return (value) => {
        const { days, nanos } = splitTimestamp(value as bigint, type.unit, zone);
        if (days !== day.days) day = { days, text: dateText(days) };
        packets.sizedText(`${day.text} ${clockText(nanos)}`);
      };
    }
    default:
      return (value) => packets.sizedText(valueText(type, value, zone));
  }
}

function binaryEncoder(packets: Packets, type: DataType, style: RowStyle): Encoder {
  switch (type.kind) {
    case 'boolean':
    case 'int8':
    case 'uint8':
      return (value) => packets.integer(Number(value), 1);
    case 'int16':
    case 'uint16':
      return (value) => packets.integer(value as number, 2);
    case 'int32':
    case 'uint32':
      return (value) => packets.integer(value as number, 4);
    case 'int64':
    case 'uint64':
      return (value) => packets.int64(value as bigint);
    case 'float32':
      return (value) => packets.float32(value as number);
    case 'float64':
      return (value) => packets.float64(value as number);
    case 'date':
      return (value) => writeDate(packets.byte(4), value as number);
    case 'time':
      // Not negative, and no whole days.
      return (value) => writeClock(packets.byte(12).byte(0).integer(0, 4), (value as bigint) * NANOS_PER[type.unit]);
    case 'timestamp':
      return (value) => {
        const { days, nanos } = splitTimestamp(value as bigint, type.unit, style.zone);
        writeClock(writeDate(packets.byte(11), days), nanos);
      };
    default:
      return textEncoder(packets, type, style);
  }
}

function writeDate(packets: Packets, days: number): Packets {
  const { year, month, day } = civilOf(days);
  if (year >= 0 && year <= MAX_YEAR) return packets.integer(year, 2).byte(month).byte(day);
  throw new ProtocolError('outOfRange', `MySQL's dates cannot hold ${dateText(days)}; cast the column to STRING`);
}

function writeClock(packets: Packets, nanos: bigint): void {
  const micros = Number(nanos / NANOS_PER.microsecond);
  const seconds = Math.floor(micros / 1e6);
  packets.byte(Math.floor(seconds / 3600)).byte(Math.floor(seconds / 60) % 60);
  packets.byte(seconds % 60).integer(micros % 1e6, 4);
}
