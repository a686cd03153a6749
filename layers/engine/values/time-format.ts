import { failure } from '../errors/error.ts';
import { checkedDaysOf, civilOf, daysOf, NANOS_PER_DAY } from './calendar.ts';
import type { TimeUnit } from './data-type.ts';
import { DIRECTIVES, type Directive, type Read, readingAt } from './time-directives.ts';
import { fromWallClock, type TimeZone } from './time-zone.ts';

/** `strftime` patterns, in the dialect of Rust's chrono, which upstream uses. */

const SHORTHANDS = new Map([
  ['F', '%Y-%m-%d'],
  ['T', '%H:%M:%S'],
  ['X', '%H:%M:%S'],
  ['R', '%H:%M'],
  ['D', '%m/%d/%y'],
  ['x', '%m/%d/%y'],
  ['r', '%I:%M:%S %p'],
  ['v', '%e-%b-%Y'],
  ['c', '%a %b %e %H:%M:%S %Y'],
  ['+', '%Y-%m-%dT%H:%M:%S%.f%:z'],
  ['h', '%b'],
]);

const ESCAPES = new Map([
  ['%', '%'],
  ['n', '\n'],
  ['t', '\t'],
]);

function compile(format: string): (string | Directive)[] {
  return [...format.matchAll(/%([-_0]?)([.:#]?\d?.?)|[^%]+/gs)].flatMap(([text, padding, name]) => {
    if (name === undefined) return [text];
    const shorthand = SHORTHANDS.get(name);
    if (shorthand) return compile(shorthand);
    const directive = ESCAPES.get(name) ?? DIRECTIVES.get(name);
    if (!directive)
      throw failure(
        'InvalidArguments',
        `The time format has ${text}, which is not a field such as %Y, %m, %d, %H, %M or %S`,
      );
    if (!padding || typeof directive === 'string') return [directive];
    const fill = { '-': '', _: ' ' }[padding] ?? '0';
    return [{ ...directive, show: (time) => directive.show(time).replace(/[0 ](?=.)/gy, fill) }];
  });
}

export function timeFormatter(format: string): (time: bigint, unit: TimeUnit, zone: TimeZone) => string {
  const parts = compile(format);
  return (time, unit, zone) => {
    const reading = readingAt(time, unit, zone);
    return parts.map((part) => (typeof part === 'string' ? part : part.show(reading))).join('');
  };
}

/** The parser gives epoch nanoseconds, or undefined. `zone` applies unless the text has one. */
export function timeParser(format: string): (text: string, zone: TimeZone) => bigint | undefined {
  const parts = compile(format);
  return (text, zone) => {
    const time: Read = { year: 1970, month: 1, day: 1, hour: 0, minute: 0, second: 0, nanos: 0, zone };
    let at = 0;
    for (const part of parts) {
      if (typeof part !== 'string') part.pattern.lastIndex = at;
      const matched = typeof part === 'string' ? part : part.pattern.exec(text)?.[0];
      if (matched === undefined || !text.startsWith(matched, at)) return undefined;
      if (typeof part !== 'string') part.take?.(time, matched);
      at += matched.length;
    }
    return at === text.length ? instantOf(time) : undefined;
  };
}

function instantOf({
  year,
  month,
  day,
  ordinal,
  hour,
  afternoon,
  minute,
  second,
  nanos,
  zone,
}: Read): bigint | undefined {
  const days = ordinal === undefined ? checkedDaysOf(year, month, day) : daysOf(year, 1, ordinal);
  if (days === undefined || civilOf(days).year !== year || !zone || hour > 23 || minute > 59 || second > 60)
    return undefined;
  const hours = afternoon === undefined ? hour : (hour % 12) + (afternoon ? 12 : 0);
  const clock = BigInt((hours * 3600 + minute * 60 + second) * 1e9 + nanos);
  return fromWallClock(BigInt(days) * NANOS_PER_DAY + clock, 'nanosecond', zone);
}
