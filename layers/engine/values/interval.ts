import { addMonths, NANOS_PER_DAY } from './calendar.ts';
import { NANOS_PER } from './data-type.ts';
import { floorDivide } from './time-range.ts';
import { pad } from './time-text.ts';
import { fromWallClock, type TimeZone, toWallClock } from './time-zone.ts';
import type { Interval } from './value.ts';

const SECOND = NANOS_PER.second;
const MINUTE = 60n * SECOND;
const HOUR = 60n * MINUTE;
const DAYS_PER_MONTH = 30n;

type Unit = readonly [field: keyof Interval, size: bigint];

const UNITS: readonly (readonly [spellings: string, ...Unit])[] = [
  ['centuries century cent c', 'months', 1200n],
  ['decades decade decs dec', 'months', 120n],
  ['years year yrs yr y', 'months', 12n],
  ['quarters quarter', 'months', 3n],
  ['months month mons mon', 'months', 1n],
  ['weeks week w', 'days', 7n],
  ['days day d', 'days', 1n],
  ['hours hour hrs hr h', 'nanos', HOUR],
  ['minutes minute mins min m', 'nanos', MINUTE],
  ['seconds second secs sec s', 'nanos', SECOND],
  ['milliseconds millisecond mseconds msecond millis msecs msec ms', 'nanos', NANOS_PER.millisecond],
  ['microseconds microsecond useconds usecond micros usecs usec us µs', 'nanos', NANOS_PER.microsecond],
  ['nanoseconds nanosecond nanos nsecs nsec ns', 'nanos', 1n],
];
const unitsByName = new Map(
  UNITS.flatMap(([spellings, field, size]) =>
    spellings.split(' ').map((name): [string, Unit] => [name, [field, size]]),
  ),
);

const AMOUNT = String.raw`(\d{1,20}(?:\.\d{0,20})?|\.\d{1,20})`;
const TERM = new RegExp(String.raw`([+-]?)\s*(?:(\d{1,20}):(\d\d?)(?::${AMOUNT})?|${AMOUNT}\s*([a-zµ]*))[\s,]*`, 'gy');
const ISO_8601 = new RegExp(
  `^([+-]?)p${[...'ymwd'].map(isoField).join('')}(?:t${[...'hms'].map(isoField).join('')})?$`,
);
// As upstream reads ISO 8601: a year is 365 days and a month 30, and the whole is a fixed length.
const ISO_SIZES = [365n * NANOS_PER_DAY, 30n * NANOS_PER_DAY, 7n * NANOS_PER_DAY, NANOS_PER_DAY, HOUR, MINUTE, SECOND];

function isoField(letter: string): string {
  return `(?:${AMOUNT}${letter})?`;
}

/**
 * Reads `1 year 2 months`, `1h30m`, `1.5 days`, `2 days 03:04:05`, `3 days ago` and `P1DT2H`. Each term
 * has its own sign. A number with no unit counts `defaultUnit`. Undefined if the text is no interval.
 */
export function parseInterval(text: string, defaultUnit = 'second'): Interval | undefined {
  const lower = text.trim().toLowerCase();
  const iso = parseIso8601(lower);
  if (iso !== undefined) return intervalOf(0n, 0n, iso);
  const terms = lower.replace(/^(-?)(\d+)-(\d+)$/, '$1$2 years $1$3 months').replace(/ ago$/, '');
  const direction = lower.endsWith(' ago') ? -1n : 1n;
  const total = { months: 0n, days: 0n, nanos: 0n };
  let consumed = 0;
  for (const [term, sign, hours, minutes, seconds = '0', amount, name] of terms.matchAll(TERM)) {
    consumed += term.length;
    const add = (count: string, unit: Unit) => addTerm(total, sign === '-' ? -direction : direction, count, unit);
    if (amount === undefined) {
      add(hours!, ['nanos', HOUR]);
      add(minutes!, ['nanos', MINUTE]);
      add(seconds, ['nanos', SECOND]);
      continue;
    }
    const beforeClock = /^[+-]?\d+:/.test(terms.slice(consumed));
    const unit = unitsByName.get(name || (beforeClock ? 'day' : consumed === terms.length ? defaultUnit : ''));
    if (!unit) return undefined;
    add(amount, unit);
  }
  return consumed > 0 && consumed === terms.length ? intervalOf(total.months, total.days, total.nanos) : undefined;
}

function fractionOf(amount: string): [numerator: bigint, denominator: bigint] {
  const [whole, fraction = ''] = amount.split('.');
  return [BigInt(whole + fraction), 10n ** BigInt(fraction.length)];
}

/** A fraction of a month spills into days, and a fraction of a day into nanoseconds. */
function addTerm(total: Record<keyof Interval, bigint>, sign: bigint, amount: string, [field, size]: Unit): void {
  const [numerator, denominator] = fractionOf(amount);
  let rest = sign * numerator * size;
  if (field === 'months') {
    total.months += rest / denominator;
    rest = (rest % denominator) * DAYS_PER_MONTH;
  }
  if (field !== 'nanos') {
    total.days += rest / denominator;
    rest = (rest % denominator) * NANOS_PER_DAY;
  }
  total.nanos += rest / denominator;
}

function parseIso8601(text: string): bigint | undefined {
  const [, sign, ...amounts] = ISO_8601.exec(text) ?? [];
  if (!amounts.some(Boolean)) return undefined;
  const size = amounts.reduce((sum, amount = '0', index) => {
    const [numerator, denominator] = fractionOf(amount);
    return sum + (numerator * ISO_SIZES[index]!) / denominator;
  }, 0n);
  return sign === '-' ? -size : size;
}

/** Undefined if a field overflows. */
export function intervalOf(months: bigint, days: bigint, nanos: bigint): Interval | undefined {
  const fits = BigInt.asIntN(32, months) === months && BigInt.asIntN(32, days) === days;
  return fits && BigInt.asIntN(64, nanos) === nanos ? { months: Number(months), days: Number(days), nanos } : undefined;
}

/** `interval` times the fraction `numerator / denominator`. */
export function scaleInterval(interval: Interval, numerator: bigint, denominator: bigint): Interval | undefined {
  const months = BigInt(interval.months) * numerator;
  const days = BigInt(interval.days) * numerator + (months % denominator) * DAYS_PER_MONTH;
  const nanos = interval.nanos * numerator + (days % denominator) * NANOS_PER_DAY;
  return intervalOf(months / denominator, days / denominator, nanos / denominator);
}

/** The length in nanoseconds, with 24 hours to a day and 30 days to a month. */
export function intervalNanos({ months, days, nanos }: Interval): bigint {
  return (BigInt(months) * DAYS_PER_MONTH + BigInt(days)) * NANOS_PER_DAY + nanos;
}

/** Adds months and days on the zone's calendar, then the rest as elapsed time. Times are in nanoseconds. */
export function addInterval(time: bigint, { months, days, nanos }: Interval, zone: TimeZone): bigint {
  if (months === 0 && days === 0) return time + nanos;
  const reading = toWallClock(time, 'nanosecond', zone);
  const date = Number(floorDivide(reading, NANOS_PER_DAY));
  const shift = BigInt(addMonths(date, months) + days - date) * NANOS_PER_DAY;
  return fromWallClock(reading + shift, 'nanosecond', zone) + nanos;
}

/** `14 mons 3 days 4 hours 5 mins 6.000100000 secs` */
export function intervalText({ months, days, nanos }: Interval): string {
  const rest = (nanos < 0n ? -nanos : nanos) % MINUTE;
  const terms = [
    months !== 0 && `${months} mons`,
    days !== 0 && `${days} days`,
    nanos / HOUR !== 0n && `${nanos / HOUR} hours`,
    (nanos % HOUR) / MINUTE !== 0n && `${(nanos % HOUR) / MINUTE} mins`,
    rest !== 0n && `${nanos < 0n ? '-' : ''}${rest / SECOND}.${pad(rest % SECOND, 9)} secs`,
  ];
  return terms.filter(Boolean).join(' ') || '0 secs';
}
