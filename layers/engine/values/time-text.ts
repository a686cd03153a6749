import { checkedDaysOf, civilOf, NANOS_PER_DAY } from './calendar.ts';
import { NANOS_PER, type TimeUnit } from './data-type.ts';
import { floorDivide } from './time-range.ts';
import { findTimeZone, fromWallClock, type TimeZone, toWallClock } from './time-zone.ts';

const DATE = /^([+-]\d{4,6}|\d{4})-(\d\d?)-(\d\d?)(?:[T ]|$)/i;
const CLOCK = /^(\d\d?):(\d\d)(?::(\d\d)(?:\.(\d+))?)?/;

/** `2024-01-31`, as days since 1970. A time may follow, and is ignored. */
export function parseDate(text: string): number | undefined {
  const trimmed = text.trim();
  const date = splitDate(trimmed);
  return date && (date.rest === '' || parseClockAndZone(date.rest)) ? date.days : undefined;
}

/** `13:10`, `13:10:11.5` or `1:10 PM`, as nanoseconds since midnight. */
export function parseTimeOfDay(text: string): bigint | undefined {
  const clock = splitClock(text.trim());
  const half = clock?.rest.toLowerCase();
  if (!clock || half === '') return clock?.nanos;
  const halfDay = NANOS_PER_DAY / 2n;
  if ((half !== 'am' && half !== 'pm') || clock.nanos >= 13n * 3600n * NANOS_PER.second) return undefined;
  return (clock.nanos % halfDay) + (half === 'pm' ? halfDay : 0n);
}

/** ISO 8601 with a `T` or a space, as epoch nanoseconds of any size. `zone` applies if the text names none. */
export function parseTimestamp(text: string, zone: TimeZone): bigint | undefined {
  const date = splitDate(text.trim());
  if (!date) return undefined;
  const time = date.rest === '' ? { nanos: 0n, zone } : parseClockAndZone(date.rest);
  return time && fromWallClock(BigInt(date.days) * NANOS_PER_DAY + time.nanos, 'nanosecond', time.zone ?? zone);
}

function splitDate(text: string): { days: number; rest: string } | undefined {
  const match = DATE.exec(text);
  if (!match) return undefined;
  const days = checkedDaysOf(Number(match[1]), Number(match[2]), Number(match[3]));
  return days === undefined ? undefined : { days, rest: text.slice(match[0].length).trimStart() };
}

function splitClock(text: string): { nanos: bigint; rest: string } | undefined {
  const [matched, hour, minute, second = '0', fraction = ''] = CLOCK.exec(text) ?? [];
  // The 60th second is a leap second, and counts as the next minute's first.
  if (!matched || Number(hour) > 23 || Number(minute) > 59 || Number(second) > 60) return undefined;
  const seconds = Number(hour) * 3600 + Number(minute) * 60 + Number(second);
  const nanos = BigInt(seconds * 1e9 + Number(fraction.slice(0, 9).padEnd(9, '0')));
  return { nanos, rest: text.slice(matched.length).trimStart() };
}

function parseClockAndZone(text: string): { nanos: bigint; zone?: TimeZone } | undefined {
  // JDBC writes a date with an offset and no time.
  const clock = /^[+-]/.test(text) ? { nanos: 0n, rest: text } : splitClock(text);
  if (!clock || clock.rest === '') return clock;
  const zone = findTimeZone(clock.rest);
  return zone && { nanos: clock.nanos, zone };
}

export function pad(value: number | bigint, width = 2): string {
  return String(value).padStart(width, '0');
}

export function yearText(year: number): string {
  return (year < 0 ? '-' : year > 9999 ? '+' : '') + pad(Math.abs(year), 4);
}

export function dateText(days: number): string {
  const { year, month, day } = civilOf(days);
  return `${yearText(year)}-${pad(month)}-${pad(day)}`;
}

/** Nothing, or a point and as few groups of three digits as are exact. */
export function fractionText(nanos: number): string {
  return nanos === 0 ? '' : `.${pad(nanos, 9).replace(/(000)+$/, '')}`;
}

export function timeOfDayText(nanos: bigint): string {
  const seconds = Number(nanos / NANOS_PER.second);
  const clock = `${pad(Math.floor(seconds / 3600))}:${pad(Math.floor(seconds / 60) % 60)}:${pad(seconds % 60)}`;
  return clock + fractionText(Number(nanos % NANOS_PER.second));
}

/** The date and the nanoseconds since midnight that the zone's clocks show. */
export function splitTimestamp(time: bigint, unit: TimeUnit, zone: TimeZone): { days: number; nanos: bigint } {
  const reading = toWallClock(time, unit, zone) * NANOS_PER[unit];
  const days = floorDivide(reading, NANOS_PER_DAY);
  return { days: Number(days), nanos: reading - days * NANOS_PER_DAY };
}

/** `2024-01-31T13:10:11.500`, as the zone's clocks show it. */
export function timestampText(time: bigint, unit: TimeUnit, zone: TimeZone, separator = 'T'): string {
  const { days, nanos } = splitTimestamp(time, unit, zone);
  return dateText(days) + separator + timeOfDayText(nanos);
}
