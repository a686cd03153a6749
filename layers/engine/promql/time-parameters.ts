import { failure } from '../errors/error.ts';
import { convertTime } from '../values/time-range.ts';
import { parseTimestamp } from '../values/time-text.ts';
import { type TimeZone, UTC } from '../values/time-zone.ts';
import { parseNumberText } from './number-text.ts';
import { parseDurationLiteral } from './syntax/literals.ts';

/** Half of what a double holds exactly, so that the difference of two times is exact too. */
const MAX_MILLISECONDS = 2 ** 52;

/** Milliseconds since 1970, from seconds or RFC 3339. `zone` applies to a time that names none. */
export function timeFrom(parameter: string, text: string, zone: TimeZone = UTC): number {
  const seconds = parseNumberText(text);
  const nanos = seconds === undefined ? parseTimestamp(text, zone) : undefined;
  const time =
    nanos === undefined ? Math.round(seconds! * 1000) : Number(convertTime(nanos, 'nanosecond', 'millisecond'));
  if (Math.abs(time) <= MAX_MILLISECONDS) return time;
  throw failure(
    'InvalidArguments',
    `The parameter "${parameter}" takes seconds since 1970 or a time such as 2024-05-01T12:00:00Z, not "${text}"`,
  );
}

/** Milliseconds, from seconds or a duration such as `1m30s`. */
export function durationFrom(parameter: string, text: string): number {
  const length = parseDurationLiteral(text) ?? Math.round((parseNumberText(text) ?? Number.NaN) * 1000);
  if (length >= 1 && length <= MAX_MILLISECONDS) return length;
  throw failure(
    'InvalidArguments',
    `The parameter "${parameter}" takes seconds or a duration such as 1m30s, of at least 1ms, not "${text}"`,
  );
}
