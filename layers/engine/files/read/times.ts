import { NANOS_PER_DAY } from '../../values/calendar.ts';
import { parseExact, rescale } from '../../values/number.ts';
import { parseTimestamp } from '../../values/time-text.ts';
import { fromWallClock, type TimeZone, UTC } from '../../values/time-zone.ts';
import type { DateOrder } from './records.ts';

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +/i;
const YEAR_FIRST = /^([+-]\d{4,6}|\d{4})([-/.])(\d\d?)\2(\d\d?)(?!\d)/;
const COMPACT = /^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)/;
const NUMERIC = /^(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?![\d.])/;
const DAY_FIRST = /^(\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?([a-z]{3,9})\.?,?[-/ ]?(\d{4}|\d\d)(?!\d)/i;
const MONTH_FIRST = /^([a-z]{3,9})\.?[-/ ](\d\d?)(?:st|nd|rd|th)?,?[-/ ](\d{4})(?!\d)/i;
const ISO = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?Z?$/;
/** As C and the `date` command write it. */
const YEAR_LAST = /^([a-z]{3}) +(\d\d?) (\d\d:\d\d:\d\d(?: [AP]M)?(?: \S+)?) (\d{4})$/i;
/** Go and JavaScript name the zone after its offset. */
const NAME_AFTER_OFFSET = /(?<=[+-]\d{4}) (?:[A-Z]{3,5}|\([\w -]+\))$/;
/** A zone's abbreviation is not taken, since CST and IST each stand for several. */
const CLOCK =
  /^(?:[T:_]|,? +(?:at )?)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s?(?:([ap])\.?m\.?)?\s?(?:(?:UTC|GMT)?([+-]\d\d?(?::?\d\d)?)|(Z|UTC|GMT))?$/i;

export const DATE_ORDERS: readonly DateOrder[] = ['dmy', 'mdy', 'ymd'];

/** Whether it takes a date order to read `text`. */
export function needsOrder(text: string): boolean {
  return NUMERIC.test(text.replace(WEEKDAY, ''));
}

/** The orders in which people write a date of this shape. With points and a full year, the day comes first. */
export function likelyOrders(text: string): readonly DateOrder[] {
  const [, , mark, , year = ''] = NUMERIC.exec(text.replace(WEEKDAY, '')) ?? [];
  if (mark === '.') return year.length === 4 ? ['dmy'] : ['dmy', 'ymd'];
  return DATE_ORDERS;
}

export function looksLikeTime(text: string): boolean {
  return DATE_ORDERS.some((order) => readTime(text, order, UTC) !== undefined);
}

export function hasClock(text: string): boolean {
  return text.includes(':') || COMPACT.test(text);
}

/** A date, with or without a time, in any of the usual spellings, as epoch nanoseconds. */
export function readTime(text: string, order: DateOrder | undefined, zone: TimeZone): bigint | undefined {
  if (text.length < 6 || text.length > 80) return undefined;
  if (ISO.test(text)) return parseTimestamp(text, zone);
  const dated = text.replace(WEEKDAY, '');
  // Most text is no time, and each spelling has a digit in its first two words.
  if (!/^\+?(?:[a-z]{3,9}\.?[-/ ]+)?-?\d/i.test(dated)) return undefined;
  const usual = dated
    .replace(COMPACT, '$1-$2-$3T$4:$5:$6')
    .replace(YEAR_LAST, '$1 $2 $4 $3')
    .replace(NAME_AFTER_OFFSET, '');
  const date = splitDate(usual, order);
  if (!date) return undefined;
  if (date.rest === '') return parseTimestamp(date.iso, zone);
  const [matched, hour, minute, second = '00', fraction = '0', half, offset, utc] = CLOCK.exec(date.rest) ?? [];
  if (!matched || (half && Number(hour) > 12)) return undefined;
  const hours = half ? (Number(hour) % 12) + (half.toLowerCase() === 'p' ? 12 : 0) : hour;
  return parseTimestamp(`${date.iso} ${hours}:${minute}:${second}.${fraction}${offset ?? ''}`, utc ? UTC : zone);
}

function splitDate(text: string, order: DateOrder | undefined): { iso: string; rest: string } | undefined {
  const found = (matched: string, year: string, month: string | number, day: string) => {
    // As POSIX reads two digits.
    const century = year.length > 2 ? '' : Number(year) < 69 ? '20' : '19';
    return { iso: `${century}${year}-${month}-${day}`, rest: text.slice(matched.length) };
  };
  let match = YEAR_FIRST.exec(text);
  if (match) return found(match[0], match[1]!, match[3]!, match[4]!);
  match = NUMERIC.exec(text);
  if (match) {
    const parts = [match[1]!, match[3]!, match[4]!];
    return order && found(match[0], parts[order.indexOf('y')]!, parts[order.indexOf('m')]!, parts[order.indexOf('d')]!);
  }
  match = DAY_FIRST.exec(text);
  if (match) return found(match[0], match[3]!, monthOf(match[2]!), match[1]!);
  match = MONTH_FIRST.exec(text);
  return match ? found(match[0], match[3]!, monthOf(match[1]!), match[2]!) : undefined;
}

/** 0, which no date has, for another word. */
function monthOf(word: string): number {
  return MONTHS.findIndex((name) => name.startsWith(word.toLowerCase())) + 1;
}

/** How many digits lie between each unit and a nanosecond. */
const EPOCH_DIGITS = { s: 9, ms: 6, us: 3, ns: 0 } as const;
export type CountUnit = keyof typeof EPOCH_DIGITS | 'excel';

export function isCountUnit(format: string | undefined): format is CountUnit {
  return format === 'excel' || Object.hasOwn(EPOCH_DIGITS, format ?? '');
}

const [YEAR_1980, YEAR_2100] = [315_532_800, 4_102_444_800];

/** The one unit in which both counts are times between 1980 and 2100. */
export function likelyUnit(min: number, max: number): CountUnit | undefined {
  // These digits more likely spell a day and an hour.
  if ([min, max].every((count) => /^20\d\d(?:0[1-9]|1[0-2])[0-3]\d[0-2]\d$/.test(String(count)))) return undefined;
  return (['s', 'ms', 'us', 'ns'] as const).find((unit) => {
    const perSecond = 10 ** (9 - EPOCH_DIGITS[unit]);
    return min >= YEAR_1980 * perSecond && max < YEAR_2100 * perSecond;
  });
}

const EXCEL_DAYS_TO_1970 = 25_569;

/** A plain number of `unit`, as epoch nanoseconds. */
export function countedTime(number: string, unit: CountUnit, zone: TimeZone): bigint | undefined {
  const exact = parseExact(number);
  // A spreadsheet that shows 1.7E+12 has dropped the other digits.
  if (!exact || /e/i.test(number)) return undefined;
  if (unit !== 'excel') return rescale(exact, EPOCH_DIGITS[unit]);
  const millis = Math.round((Number(number) - EXCEL_DAYS_TO_1970) * Number(NANOS_PER_DAY / 1_000_000n));
  return Number.isSafeInteger(millis) ? fromWallClock(BigInt(millis) * 1_000_000n, 'nanosecond', zone) : undefined;
}
