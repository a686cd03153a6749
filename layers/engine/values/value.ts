import type { DataType } from './data-type.ts';

export interface Interval {
  readonly months: number;
  readonly days: number;
  readonly nanos: bigint;
}

/**
 * One value; its `DataType` says how to read it.
 *
 * - `number`: integers of up to 32 bits, floats, and dates as days since 1970
 * - `bigint`: 64-bit integers; timestamps, times and durations in their unit; decimals without their point
 * - `string`: strings, and JSON as text
 * - an array: a list's items, or a struct's fields in order
 */
export type Value = null | boolean | number | bigint | string | Uint8Array | Interval | readonly Value[];

/** The length of a text or of bytes, and 0 for any other value: what a budget counts besides the cell. */
export function variableLength(value: Value): number {
  return typeof value === 'string' || value instanceof Uint8Array ? value.length : 0;
}

/** A value of a storable type as text that `decodeValue` reads back exactly, for JSON metadata. */
export function encodeValue(value: NonNullable<Value>): string {
  if (value instanceof Uint8Array) return Buffer.from(value).toString('base64');
  if (typeof value === 'object' && 'months' in value) return `${value.months} ${value.days} ${value.nanos}`;
  return String(value);
}

export function decodeValue(type: DataType, text: string): NonNullable<Value> {
  switch (type.kind) {
    case 'string':
    case 'json':
      return text;
    case 'boolean':
      return text === 'true';
    case 'binary':
      return Buffer.from(text, 'base64');
    case 'int64':
    case 'uint64':
    case 'timestamp':
    case 'decimal':
      return BigInt(text);
    case 'interval': {
      const [months, days, nanos] = text.split(' ');
      return { months: Number(months), days: Number(days), nanos: BigInt(nanos!) };
    }
    default:
      return Number(text);
  }
}
