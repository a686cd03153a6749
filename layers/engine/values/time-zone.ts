import { failure } from '../errors/error.ts';
import { SECONDS_PER_DAY } from './calendar.ts';
import { NANOS_PER, type TimeUnit } from './data-type.ts';
import { convertTime } from './time-range.ts';

export interface TimeZone {
  /** `UTC`, an offset such as `+08:00`, or a name such as `Europe/Paris`. */
  readonly name: string;
  /** Set where the offset never changes. */
  readonly fixedOffset?: number;
  /** How many seconds the zone's clocks are ahead of UTC at this epoch second. */
  offsetAt(second: number): number;
}

export const UTC: TimeZone = { name: 'UTC', fixedOffset: 0, offsetAt: () => 0 };

const MAX_REMEMBERED_DAYS = 50_000;
// The ends of what `Intl` can format.
const MAX_SECOND = 8_639_999_000_000;
const namedZones = new Map<string, TimeZone>();

/** Takes `+8:00`, `-0530`, `+08`, `UTC`, `SYSTEM` (which is UTC) or a zone's name in any case. */
export function findTimeZone(text: string): TimeZone | undefined {
  const key = text.trim().toLowerCase();
  if (['utc', 'z', 'system'].includes(key)) return UTC;
  if (/^[+-]/.test(key)) {
    const offset = parseOffset(key);
    return offset === undefined ? undefined : { name: offsetText(offset), fixedOffset: offset, offsetAt: () => offset };
  }
  const zone = namedZones.get(key) ?? namedZone(text.trim());
  if (zone) namedZones.set(key, zone);
  return zone;
}

export function timeZone(text: string): TimeZone {
  const zone = findTimeZone(text);
  if (zone) return zone;
  throw failure(
    'InvalidArguments',
    `There is no time zone "${text}"; use an offset such as +08:00 or a name such as Asia/Shanghai`,
  );
}

function parseOffset(text: string): number | undefined {
  const [, sign, hours, minutes = '0', seconds = '0'] =
    /^([+-])(\d\d?)(?::?([0-5]\d)(?::([0-5]\d))?)?$/.exec(text) ?? [];
  if (!sign || Number(hours) > 23) return undefined;
  const size = Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);
  return sign === '-' ? 0 - size : size;
}

export function offsetText(offset: number, separator = ':'): string {
  const minutes = Math.floor(Math.abs(offset) / 60);
  const fields = [Math.floor(minutes / 60), minutes % 60].map((field) => String(field).padStart(2, '0'));
  return (offset < 0 ? '-' : '+') + fields.join(separator);
}

function namedZone(name: string): TimeZone | undefined {
  let format: Intl.DateTimeFormat;
  try {
    format = new Intl.DateTimeFormat('en-US', { timeZone: name, timeZoneName: 'longOffset', year: 'numeric' });
  } catch {
    return undefined;
  }
  const lookUp = (second: number) => {
    const text = format.format(Math.max(-MAX_SECOND, Math.min(MAX_SECOND, second)) * 1000);
    return parseOffset(text.slice(text.indexOf('GMT') + 3)) ?? 0;
  };
  // `Intl` takes microseconds a call, so each day is looked at once. No zone changes its clocks twice in a day.
  const days = new Map<number, { before: number; change: number; after: number }>();
  const describeDay = (start: number) => {
    let [low, high] = [start, start + SECONDS_PER_DAY];
    const [before, after] = [lookUp(low), lookUp(high)];
    while (before !== after && high - low > 1) {
      const middle = Math.floor((low + high) / 2);
      if (lookUp(middle) === before) low = middle;
      else high = middle;
    }
    return { before, change: high, after };
  };
  const canonical = format.resolvedOptions().timeZone;
  return {
    name: canonical.toLowerCase() === name.toLowerCase() ? canonical : name,
    offsetAt(second) {
      const start = Math.floor(second / SECONDS_PER_DAY) * SECONDS_PER_DAY;
      let day = days.get(start);
      if (!day) {
        if (days.size >= MAX_REMEMBERED_DAYS) days.clear();
        day = describeDay(start);
        days.set(start, day);
      }
      return second < day.change ? day.before : day.after;
    },
  };
}

function inUnit(seconds: number, unit: TimeUnit): bigint {
  return (BigInt(seconds) * NANOS_PER.second) / NANOS_PER[unit];
}

/** What the zone's clocks show at `time`, counted as if that were UTC. */
export function toWallClock(time: bigint, unit: TimeUnit, zone: TimeZone): bigint {
  return time + inUnit(zone.fixedOffset ?? zone.offsetAt(Number(convertTime(time, unit, 'second'))), unit);
}

/** A reading that the clocks show twice is its first occurrence; one that they skip moves on by the gap. */
export function fromWallClock(reading: bigint, unit: TimeUnit, zone: TimeZone): bigint {
  if (zone.fixedOffset !== undefined) return reading - inUnit(zone.fixedOffset, unit);
  const second = Number(convertTime(reading, unit, 'second'));
  const earlier = zone.offsetAt(second - SECONDS_PER_DAY);
  const later = zone.offsetAt(second + SECONDS_PER_DAY);
  const isLater = zone.offsetAt(second - earlier) !== earlier && zone.offsetAt(second - later) === later;
  return reading - inUnit(isLater ? later : earlier, unit);
}
