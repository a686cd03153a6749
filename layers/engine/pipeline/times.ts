import { failure } from '../errors/error.ts';
import { excerpt } from '../errors/excerpt.ts';
import { LogTime, type LogValue } from '../ingest/logs/record.ts';
import { NANOS_PER, type TimeUnit } from '../values/data-type.ts';
import { parseExact, rescale } from '../values/number.ts';
import { timeParser } from '../values/time-format.ts';
import { floorDivide, storableTimes, type TimeRange } from '../values/time-range.ts';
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
const RECENT_TIMES = 256;

function storable(count: bigint | undefined, unit: TimeUnit, remainder = 0n): LogTime | undefined {
  const { min, max } = RANGES.get(unit) as TimeRange;
  return count !== undefined && count >= min && count <= max ? new LogTime(count, unit, remainder) : undefined;
}

/** A time in another unit, or a count of `unit` as a number or in digits. */
export function epochTime(value: LogValue, unit: TimeUnit): LogTime | undefined {
  if (value instanceof LogTime) {
    return value.unit === unit ? value : fromNanos(value.count * NANOS_PER[value.unit] + value.remainder, unit);
  }
  if (typeof value === 'bigint' || (typeof value === 'string' && /^\d{1,19}$/.test(value))) {
    return storable(BigInt(value), unit);
  }
  const exact = typeof value === 'number' || typeof value === 'string' ? parseExact(String(value).trim()) : undefined;
  return exact && fromNanos(rescale({ ...exact, unscaled: exact.unscaled * NANOS_PER[unit] }, 0), unit);
}

function fromNanos(nanos: bigint, unit: TimeUnit): LogTime | undefined {
  const count = floorDivide(nanos, NANOS_PER[unit]);
  return storable(count, unit, nanos - count * NANOS_PER[unit]);
}

/** Tries each format in turn; with none, reads ISO 8601. `zone` applies to a text that names none. */
export function dateReader(formats: readonly string[], zone: TimeZone): (text: string) => LogTime | undefined {
  const parsers = formats.length > 0 ? formats.map(formatParser) : [parseTimestamp];
  // Neighbouring lines of a log share a few seconds between them.
  const recent = new Map<string, LogTime>();
  return (text) => {
    const known = recent.get(text);
    if (known) return known;
    let nanos: bigint | undefined;
    for (const parse of parsers) nanos ??= parse(text.trim(), zone);
    const time = storable(nanos, 'nanosecond');
    if (!time || text.length > MAX_FORMAT_LENGTH || time.count % NANOS_PER.second !== 0n) return time;
    if (recent.size === RECENT_TIMES) recent.clear();
    // A copy, since a slice would keep its whole request in memory.
    recent.set(structuredClone(text), time);
    return time;
  };
}

export function formatParser(format: string): ReturnType<typeof timeParser> {
  if (format.length > MAX_FORMAT_LENGTH) {
    throw failure('InvalidArguments', `A time format has at most ${MAX_FORMAT_LENGTH} characters`);
  }
  const parse = timeParser(format);
  if (/%[-_0]?[YyFDxvcs+]/.test(format.replaceAll('%%', ''))) return parse;
  throw failure(
    'InvalidArguments',
    `The time format ${excerpt(format)} has no year, so every time would fall in 1970; add %Y`,
  );
}
