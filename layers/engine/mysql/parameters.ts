import { isUtf8 } from 'node:buffer';
import { type TypedValue, typedLiteral } from '../sql/binder/literal.ts';
import { textParameter } from '../sql/parameters.ts';
import { type DataType, MAX_DECIMAL_PRECISION, types } from '../values/data-type.ts';
import { float32Decimal } from '../values/float32.ts';
import { pad } from '../values/time-text.ts';
import type { TimeZone } from '../values/time-zone.ts';
import { TypeCode } from './column-types.ts';
import { malformed } from './errors.ts';
import { PayloadReader } from './payload-reader.ts';

/** The type that the statement implies for a parameter, and the zone that its times are in. */
export interface Place {
  readonly type: DataType;
  readonly zone: TimeZone;
}

type Decoder = (reader: PayloadReader, place: Place, isUnsigned: boolean) => TypedValue;

export const NULL_PARAMETER: TypedValue = { type: types.null, value: null };
const UNSIGNED = 0x8000;

function number(text: string, { type, zone }: Place): TypedValue {
  return type.kind === 'string' ? typedLiteral({ kind: 'number', text }) : textParameter(text, type, zone);
}

function integer(size: number): Decoder {
  return (reader, place, isUnsigned) => {
    const bits = size === 8 ? reader.bytes(size).readBigUInt64LE() : BigInt(reader.integer(size));
    return number(String(isUnsigned ? bits : BigInt.asIntN(size * 8, bits)), place);
  };
}

/** JavaScript's drivers send every number as a double, also for `LIMIT ?`. */
function float(value: number, place: Place): TypedValue {
  return place.type.kind === 'float64' || !Number.isFinite(value)
    ? { type: types.float64, value }
    : number(String(value), place);
}

/** Times are read as the literal that the client would have written. Fields that are zero may be left out. */
function moment(spell: (fields: PayloadReader) => string): Decoder {
  return (reader, { type, zone }) => {
    const text = spell(new PayloadReader(Buffer.concat([reader.sizedBytes()], 12)));
    return textParameter(text, type, zone);
  };
}

function dateText(fields: PayloadReader): string {
  return `${pad(fields.integer(2), 4)}-${pad(fields.integer(1))}-${pad(fields.integer(1))}`;
}

function clockText(fields: PayloadReader, days = 0): string {
  const clock = `${pad(days * 24 + fields.integer(1))}:${pad(fields.integer(1))}:${pad(fields.integer(1))}`;
  const micros = fields.integer(4);
  if (micros >= 1e6) throw malformed('a time has a million microseconds or more');
  return micros === 0 ? clock : `${clock}.${pad(micros, 6)}`;
}

const dateTime = moment((fields) => `${dateText(fields)} ${clockText(fields)}`);
const decimal: Decoder = (reader, { type, zone }) => {
  const text = reader.sizedBytes().toString();
  return textParameter(text, type.kind === 'string' ? ownDecimal(text) : type, zone);
};

function ownDecimal(text: string): DataType {
  const scale = /\.(\d+)$/.exec(text)?.[1]?.length ?? 0;
  return scale <= MAX_DECIMAL_PRECISION ? types.decimal(MAX_DECIMAL_PRECISION, scale) : types.float64;
}

const DECODERS = new Map<number, Decoder>([
  [TypeCode.null, () => NULL_PARAMETER],
  [TypeCode.tiny, integer(1)],
  [TypeCode.short, integer(2)],
  [TypeCode.year, integer(2)],
  [TypeCode.int24, integer(4)],
  [TypeCode.long, integer(4)],
  [TypeCode.longLong, integer(8)],
  [TypeCode.float, (reader, place) => float(float32Decimal(reader.bytes(4).readFloatLE()), place)],
  [TypeCode.double, (reader, place) => float(reader.bytes(8).readDoubleLE(), place)],
  [TypeCode.oldDecimal, decimal],
  [TypeCode.decimal, decimal],
  [TypeCode.date, moment(dateText)],
  [TypeCode.dateTime, dateTime],
  [TypeCode.timestamp, dateTime],
  [TypeCode.time, moment((fields) => (fields.integer(1) ? '-' : '') + clockText(fields, fields.integer(4)))],
]);

/** `declared` is the two bytes that the client sent for the parameter's type. */
export function readParameter(reader: PayloadReader, declared: number, place: Place): TypedValue {
  const code = declared & 0xff;
  const decode = DECODERS.get(code);
  if (decode) return decode(reader, place, (declared & UNSIGNED) !== 0);
  if (!Object.values<number>(TypeCode).includes(code)) throw malformed(`there is no parameter type ${code}`);
  return bytesParameter(reader.sizedBytes(), place);
}

/** Drivers send bytes as strings and long text as blobs, so the parameter's place decides. */
export function bytesParameter(bytes: Buffer, { type, zone }: Place): TypedValue {
  if (type.kind === 'binary' || !isUtf8(bytes)) return { type: types.binary, value: bytes };
  return textParameter(bytes.toString(), type, zone);
}
