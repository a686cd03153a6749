import { excerpt } from '../errors/excerpt.ts';
import { jsonText, LogTime, type LogValue, plainText } from '../ingest/logs/record.ts';
import { type DataType, type IntegerKind, isFloat, isInteger, type TimeUnit, types } from '../values/data-type.ts';
import { bitsOf, isUnsigned, parseDouble } from '../values/number.ts';
import { parseTimestamp } from '../values/time-text.ts';
import { UTC } from '../values/time-zone.ts';
import type { Value } from '../values/value.ts';
import { invalid } from './options.ts';
import { epochTime, RESOLUTIONS } from './times.ts';

type Present = NonNullable<LogValue>;

/** A field's value in its column's type, or undefined if it has none there. */
export type Coercion = (value: Present) => NonNullable<Value> | undefined;

const PLAIN_TYPES = new Map<string, DataType>(
  [
    ...(['int8', 'int16', 'int32', 'int64', 'uint8', 'uint16', 'uint32', 'uint64'] as const),
    ...(['float32', 'float64', 'string', 'boolean', 'json'] as const),
  ].map((kind) => [kind, types[kind]] as const),
);
const TIME_TYPES = ['time', 'epoch', 'timestamp'];

/** A transform's `type`: `int32`, `time` or `epoch, ms`. */
export function parseType(text: string): DataType {
  const [name = '', ...rest] = text.split(',').map((part) => part.trim().toLowerCase());
  const plain = PLAIN_TYPES.get(name === 'bool' ? 'boolean' : name);
  if (plain && rest.length === 0) return plain;
  const unit = RESOLUTIONS.get(rest.join() || 'ns');
  if (unit && TIME_TYPES.includes(name)) return types.timestamp(unit);
  const names = `${[...PLAIN_TYPES.keys()].join(', ')}, time, and epoch with a unit as in "epoch, ms"`;
  throw invalid(`there is no type ${excerpt(text)}; the types are ${names}`);
}

export function coercionTo(type: DataType): Coercion {
  if (isInteger(type)) return toInteger(type);
  if (isFloat(type)) return type.kind === 'float32' ? toFloat32 : toFloat;
  if (type.kind === 'timestamp') return toTime(type.unit);
  if (type.kind === 'boolean') return (value) => BOOLEANS.get(plainText(value).trim().toLowerCase());
  return type.kind === 'json' ? jsonText : plainText;
}

const BOOLEANS = new Map(Object.entries({ true: true, false: false, 1: true, 0: false }));

function toInteger(type: { kind: IntegerKind }): Coercion {
  const bits = bitsOf(type);
  // Powers of two, which a number holds exactly and compares exactly with a bigint.
  const [min, limit] = isUnsigned(type) ? [0, 2 ** bits] : [-(2 ** (bits - 1)), 2 ** (bits - 1)];
  return (value) => {
    const integer = integerIn(value);
    if (integer === undefined || integer < min || integer >= limit) return undefined;
    return bits === 64 ? BigInt(integer) : Number(integer);
  };
}

function integerIn(value: Present): number | bigint | undefined {
  if (typeof value === 'string') {
    if (!/^\s*[+-]?\d{1,40}\s*$/.test(value)) return undefined;
    return value.length < 16 ? Number(value) : BigInt(value);
  }
  if (typeof value === 'number') return Number.isSafeInteger(value) ? value : undefined;
  if (typeof value === 'boolean') return Number(value);
  return value instanceof LogTime ? value.count : typeof value === 'bigint' ? value : undefined;
}

function toFloat(value: Present): number | undefined {
  if (typeof value === 'object') return value instanceof LogTime ? Number(value.count) : undefined;
  if (typeof value !== 'string') return Number(value);
  const number = parseDouble(value.trim());
  // "inf" is meant as infinity, but 1e999 is not.
  return Number.isFinite(number) || !/\d/.test(value) ? number : undefined;
}

function toFloat32(value: Present): number | undefined {
  const wide = toFloat(value);
  if (wide === undefined) return undefined;
  return Number.isFinite(Math.fround(wide)) === Number.isFinite(wide) ? Math.fround(wide) : undefined;
}

function toTime(unit: TimeUnit): Coercion {
  return (value) => {
    const nanos = typeof value === 'string' ? parseTimestamp(value, UTC) : undefined;
    return epochTime(nanos === undefined ? value : new LogTime(nanos, 'nanosecond'), unit)?.count;
  };
}
