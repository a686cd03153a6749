import { failure } from '../errors/error.ts';
import { LogTime, type LogValue } from '../ingest/logs/record.ts';
import { NANOS_PER, type TimeUnit } from '../values/data-type.ts';
import { parseExact } from '../values/number.ts';
import { timeParser } from '../values/time-format.ts';
import { convertTime, floorDivide, storableTimes, type TimeRange } from '../values/time-range.ts';
import { parseTimestamp } from '../values/time-text.ts';
import type { TimeZone } from '../values/time-zone.ts';

export const RESOLUTIONS: ReadonlyMap<string, TimeUnit> = new Map([
  ...['s', 'sec', 'second'].map((name) => [name, 'second'] as const),
  ...['ms', 'milli', 'millisecond'].map((name) => [name, 'millisecond'] as const),
  ...['us', 'micro', 'microsecond'].map((name) => [name, 'microsecond'] as const),
  ...['ns', 'nano', 'nanosecond'].map((name) => [name, 'nanosecond'] as const),
]);

const RANGES = new Map(Object.keys(NANOS_PER).map((unit) => [unit, storableTimes(unit as TimeUnit)]));
const MAX_FORMAT_LENGTH = 200;

function storable(count: bigint | undefined, unit: TimeUnit): LogTime | undefined {
  const { min, max } = RANGES.get(unit) as TimeRange;
  return count !== undefined && count >= min && count <= max ? new LogTime(count, unit) : undefined;
}

/** A time in another unit, or a count of `unit` as a number or in digits. What is finer than `unit` is cut off. */
export function epochTime(value: LogValue, unit: TimeUnit): LogTime | undefined {
  if (value instanceof LogTime) {
    return value.unit === unit ? value : storable(convertTime(value.count, value.unit, unit), unit);
  }
  if (typeof value === 'bigint') return storable(value, unit);
  const exact = typeof value === 'number' || typeof value === 'string' ? parseExact(String(value).trim()) : undefined;
  if (!exact) return undefined;
  const power = 10n ** BigInt(Math.abs(exact.scale));
  return storable(exact.scale > 0 ? floorDivide(exact.unscaled, power) : exact.unscaled * power, unit);
}

/** Tries each format in turn; with none, reads ISO 8601. `zone` applies to a text that names none. */
export function dateReader(formats: readonly string[], zone: TimeZone): (text: string) => LogTime | undefined {
  const parsers = formats.length > 0 ? formats.map(formatParser) : [parseTimestamp];
  // Neighbouring lines of a log mostly share their second.
  let [lastText, lastTime]: [string?, LogTime?] = [];
  return (text) => {
    if (text === lastText) return lastTime;
    let nanos: bigint | undefined;
    for (const parse of parsers) nanos ??= parse(text.trim(), zone);
    // A copy, since a slice would keep its whole request in memory.
    lastText = text.length <= MAX_FORMAT_LENGTH ? structuredClone(text) : undefined;
    lastTime = storable(nanos, 'nanosecond');
    return lastTime;
  };
}

export function formatParser(format: string): ReturnType<typeof timeParser> {
  if (format.length <= MAX_FORMAT_LENGTH) return timeParser(format);
  throw failure('InvalidArguments', `A time format has at most ${MAX_FORMAT_LENGTH} characters`);
}
