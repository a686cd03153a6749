import { civilOf, daysOf, isoWeekOf, modulo, weekdayOf } from './calendar.ts';
import { NANOS_PER, type TimeUnit } from './data-type.ts';
import { convertTime } from './time-range.ts';
import { fractionText, pad, splitTimestamp, yearText } from './time-text.ts';
import { findTimeZone, offsetText, type TimeZone, UTC } from './time-zone.ts';

/** What each field of a `strftime` pattern shows, and what it reads. */

const MONTHS = 'January February March April May June July August September October November December'.split(' ');
const WEEKDAYS = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ');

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
export type Read = Reading & { ordinal?: number; afternoon?: boolean };

export interface Directive {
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

export const DIRECTIVES = new Map<string, Directive>(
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

export function readingAt(time: bigint, unit: TimeUnit, zone: TimeZone): Shown {
  const { days, nanos } = splitTimestamp(time, unit, zone);
  const { year, month, day } = civilOf(days);
  const seconds = Number(nanos / NANOS_PER.second);
  const [hour, minute, second] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, seconds % 60];
  const epoch = Number(convertTime(time, unit, 'second'));
  return { year, month, day, hour, minute, second, nanos: Number(nanos % NANOS_PER.second), zone, days, epoch };
}
