import { failure } from '../errors/error.ts';
import { checkedDaysOf, civilOf, daysOf, isoWeekOf, modulo, NANOS_PER_DAY, weekdayOf } from './calendar.ts';
import { NANOS_PER, type TimeUnit } from './data-type.ts';
import { convertTime } from './time-range.ts';
import { fractionText, pad, splitTimestamp, yearText } from './time-text.ts';
import { findTimeZone, fromWallClock, offsetText, type TimeZone, UTC } from './time-zone.ts';

/** `strftime` patterns, in the dialect of Rust's chrono, which upstream uses. */

const MONTHS = 'January February March April May June July August September October November December'.split(' ');
const WEEKDAYS = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ');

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

interface Reading {
  year: number;
  month: number;
  day: number;
  hour: number;
  minute: number;
  second: number;
  nanos: number;
  zone: TimeZone;
}

type Shown = Reading & { days: number; epoch: number };
type Read = Reading & { ordinal?: number; afternoon?: boolean };

interface Directive {
  show(time: Shown): string;
  /** What the directive matches in a text, and where that goes. */
  readonly pattern: RegExp;
  take?(time: Read, text: string): unknown;
}

function digits(
  width: number,
  get: (time: Shown) => number,
  set?: (value: number) => Partial<Read>,
  fill = '0',
): Directive {
  return {
    show: (time) => String(get(time)).padStart(width, fill),
    pattern: new RegExp(` ?\\d{1,${width}}`, 'y'),
    take: (time, text) => Object.assign(time, set?.(Number(text))),
  };
}

function named(names: string[], length: number | undefined, get: (time: Shown) => number, isMonth = false): Directive {
  return {
    show: (time) => names[get(time)]!.slice(0, length),
    pattern: new RegExp(names.map((name) => `${name}|${name.slice(0, 3)}`).join('|'), 'iy'),
    take(time, text) {
      if (isMonth) time.month = 1 + names.findIndex((name) => name.toLowerCase().startsWith(text.toLowerCase()));
    },
  };
}

function fraction(point: string, length?: number): Directive {
  return {
    show: ({ nanos }) => (length ? point + pad(nanos, 9).slice(0, length) : fractionText(nanos)),
    pattern: point ? /(?:\.\d+)?/y : new RegExp(`\\d{1,${length}}`, 'y'),
    take: (time, text) => Object.assign(time, { nanos: Number(text.replace('.', '').slice(0, 9).padEnd(9, '0')) }),
  };
}

function zoned(show: (offset: number, zone: TimeZone) => string): Directive {
  return {
    show: ({ zone, epoch }) => show(zone.offsetAt(epoch), zone),
    pattern: /[+-]\d\d(?::?\d\d)?|[a-z][\w/+-]*/iy,
    take: (time, text) => Object.assign(time, { zone: findTimeZone(text) }),
  };
}

function meridiem(am: string, pm: string): Directive {
  const take = (time: Read, text: string) => Object.assign(time, { afternoon: /p/i.test(text) });
  return { show: ({ hour }) => (hour < 12 ? am : pm), pattern: /[ap]m/iy, take };
}

const ordinalOf = ({ days, year }: Shown) => days - daysOf(year, 1, 1) + 1;
const weekStartingOn = (weekday: number) => (time: Shown) =>
  Math.floor((ordinalOf(time) + 6 - modulo(weekdayOf(time.days) - weekday, 7)) / 7);
const field = (name: 'month' | 'day' | 'hour' | 'minute' | 'second', fill?: string) =>
  digits(
    2,
    (time) => time[name],
    (value) => ({ [name]: value }),
    fill,
  );
const hourOfTwelve = (fill: string) =>
  digits(
    2,
    ({ hour }) => hour % 12 || 12,
    (hour) => ({ hour }),
    fill,
  );

const DIRECTIVES = new Map<string, Directive>(
  Object.entries({
    Y: {
      ...digits(
        4,
        () => 0,
        (year) => ({ year }),
      ),
      show: ({ year }) => yearText(year),
      pattern: /[+-]\d{1,6}|\d{1,4}/y,
    },
    C: digits(2, ({ year }) => Math.floor(year / 100)),
    y: digits(
      2,
      ({ year }) => modulo(year, 100),
      (year) => ({ year: year + (year < 69 ? 2000 : 1900) }),
    ),
    q: digits(1, ({ month }) => Math.ceil(month / 3)),
    m: field('month'),
    b: named(MONTHS, 3, ({ month }) => month - 1, true),
    B: named(MONTHS, undefined, ({ month }) => month - 1, true),
    d: field('day'),
    e: field('day', ' '),
    a: named(WEEKDAYS, 3, ({ days }) => weekdayOf(days)),
    A: named(WEEKDAYS, undefined, ({ days }) => weekdayOf(days)),
    w: digits(1, ({ days }) => weekdayOf(days)),
    u: digits(1, ({ days }) => weekdayOf(days) || 7),
    U: digits(2, weekStartingOn(0)),
    W: digits(2, weekStartingOn(1)),
    G: digits(4, ({ days }) => isoWeekOf(days).year),
    g: digits(2, ({ days }) => modulo(isoWeekOf(days).year, 100)),
    V: digits(2, ({ days }) => isoWeekOf(days).week),
    j: digits(3, ordinalOf, (ordinal) => ({ ordinal })),
    H: field('hour'),
    k: field('hour', ' '),
    I: hourOfTwelve('0'),
    l: hourOfTwelve(' '),
    p: meridiem('AM', 'PM'),
    P: meridiem('am', 'pm'),
    M: field('minute'),
    S: field('second'),
    f: fraction('', 9),
    '.f': fraction('.'),
    ...Object.fromEntries([3, 6, 9].map((length) => [`${length}f`, fraction('', length)])),
    ...Object.fromEntries([3, 6, 9].map((length) => [`.${length}f`, fraction('.', length)])),
    z: zoned((offset) => offsetText(offset, '')),
    ':z': zoned((offset) => offsetText(offset)),
    '#z': zoned((offset) => offsetText(offset)),
    Z: zoned((_, zone) => zone.name),
    s: {
      show: ({ epoch }) => String(epoch),
      pattern: /-?\d{1,13}/y,
      take: (time, text) => Object.assign(time, readingAt(BigInt(text), 'second', UTC)),
    },
  } satisfies Record<string, Directive>),
);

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

function readingAt(time: bigint, unit: TimeUnit, zone: TimeZone): Shown {
  const { days, nanos } = splitTimestamp(time, unit, zone);
  const { year, month, day } = civilOf(days);
  const seconds = Number(nanos / NANOS_PER.second);
  const [hour, minute, second] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, seconds % 60];
  const epoch = Number(convertTime(time, unit, 'second'));
  return { year, month, day, hour, minute, second, nanos: Number(nanos % NANOS_PER.second), zone, days, epoch };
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
