import { failure } from '../../errors/error.ts';
import { excerpt } from '../../errors/excerpt.ts';
import type { TimeUnit } from '../../values/data-type.ts';
import { isArray, isObject, type Json, type JsonObject } from '../../values/json.ts';
import { timestampText } from '../../values/time-text.ts';
import { UTC } from '../../values/time-zone.ts';

export class LogTime {
  readonly count: bigint;
  readonly unit: TimeUnit;
  /** Nanoseconds past `count`, which only a column of a finer unit keeps. */
  readonly remainder: bigint;

  constructor(count: bigint, unit: TimeUnit, remainder = 0n) {
    this.count = count;
    this.unit = unit;
    this.remainder = remainder;
  }

  toString(): string {
    return `${timestampText(this.count, this.unit, UTC)}Z`;
  }
}

export type LogValue = Json<LogTime>;
export type LogObject = JsonObject<LogTime>;

/** One log line's fields. A pipeline changes it in place. */
export type LogRecord = Map<string, LogValue>;

/** Stands for a record that could not be read, where the ones after it still can. */
export interface Unreadable {
  readonly problem: string;
}

/** The records of one request. */
export interface LogSource {
  /** Read once. */
  readonly records: Iterable<LogRecord | Unreadable>;
  /** Where a record that has been read came from, as an error's first words: `Line 3`. */
  locate(index: number): string;
}

const MAX_RECORDS = 1_000_000;

/** A record may be sent in two bytes and takes a hundred in memory, so the size of a body is no bound on that. */
export function checkRecordCount(count: number): void {
  if (count <= MAX_RECORDS) return;
  throw failure('RequestTooLarge', `A request holds at most ${MAX_RECORDS} records; send it in smaller requests`);
}

/** An error about one record. Whoever catches it says which record. */
export function badRecord(reason: string): Error {
  return failure('InvalidArguments', reason);
}

/** Integers keep all their digits. JSON has no NaN or infinities, so those become strings. */
export function jsonText(value: LogValue): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (isArray(value)) return `[${value.map(jsonText).join(',')}]`;
  if (isObject(value)) {
    return `{${Array.from(value, ([key, member]) => `${JSON.stringify(key)}:${jsonText(member)}`).join(',')}}`;
  }
  if (Object.is(value, -0)) return '-0.0';
  if (typeof value === 'number' && Number.isInteger(value) && Math.abs(value) < 1e21) return `${value}.0`;
  return value instanceof LogTime || (typeof value === 'number' && !Number.isFinite(value)) ? `"${value}"` : `${value}`;
}

/** A string as it is, and anything else as it would be written. */
export function plainText(value: LogValue): string {
  return isArray(value) || isObject(value) ? jsonText(value) : String(value);
}

/** For a message: `the integer 5`. */
export function describeValue(value: LogValue): string {
  if (value === null) return 'null';
  if (isArray(value)) return 'an array';
  if (isObject(value)) return 'an object';
  if (typeof value === 'string') return `the string ${excerpt(value)}`;
  const kind = value instanceof LogTime ? 'time' : typeof value === 'bigint' ? 'integer' : typeof value;
  return `the ${kind} ${value}`;
}
