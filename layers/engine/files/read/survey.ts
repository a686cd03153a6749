import { timeParser } from '../../values/time-format.ts';
import { isPlainInteger, plainNumber } from './numbers.ts';
import { type Cell, type DateOrder, type DecimalMark, LongNumber, type ReadOptions, type Records } from './records.ts';
import { DATE_ORDERS, hasClock, isCountUnit, likelyOrders, needsOrder, readTime } from './times.ts';

export interface Example {
  readonly place: number;
  readonly text: string;
}

/** What one column's cells could be, taken over the whole file. */
export class Evidence {
  /** The cells that hold a value, and how many of them could be of each kind. */
  values = 0;
  numbers = 0;
  times = 0;
  booleans = 0;
  nested = 0;
  /** Whether any cell holds anything, if only a word for no value. */
  isUsed = false;
  notNumber: Example | undefined;
  notTime: Example | undefined;
  /** Whether JSON wrote a number or a boolean as one, and not in quotes. */
  hasLiteral = false;
  hasFraction = false;
  /** A postal code or a telephone's number, whose zeros or plus a number would lose. */
  hasCode = false;
  /** As in a long serial number, which no column of numbers holds exactly. */
  isTooLong = false;
  min = Number.POSITIVE_INFINITY;
  max = Number.NEGATIVE_INFINITY;
  fractionDigits = 0;
  /** A number that has a value with one mark alone, and one that has another value with each. */
  readonly needsMark: Partial<Record<DecimalMark, Example>> = {};
  eitherMark: Example | undefined;
  /** The date orders that fit every cell, and cells on which two of them disagree. */
  orders: readonly DateOrder[] = DATE_ORDERS;
  lastRuledOut: Example | undefined;
  readonly disagreements = new Map<string, Example>();
  /** Such as 1.2.30, which is a date less often than a release. */
  version: Example | undefined;
  hasClock = false;
  /** The digits of a second that the finest time needs: 3, 6 or 9. */
  timeDigits = 3;
}

/** They mean no value in a column that is not text. */
const NULL_WORDS = /^(?:|-|n\/?a|#n\/a|null|none|nil|\\n)$/i;

export function isNullWord(trimmed: string): boolean {
  return trimmed.length <= 4 && NULL_WORDS.test(trimmed);
}

export function patternOf({ timeFormat }: ReadOptions): ReturnType<typeof timeParser> | undefined {
  return timeFormat === undefined || isCountUnit(timeFormat) ? undefined : timeParser(timeFormat);
}

export async function survey(records: Records, options: ReadOptions): Promise<{ rows: number; columns: Evidence[] }> {
  const columns: Evidence[] = [];
  const pattern = patternOf(options);
  let rows = 0;

  function see(seen: Evidence, given: NonNullable<Cell>, place: number): void {
    seen.isUsed = true;
    const cell = given instanceof LongNumber ? Number(given.text) : given;
    const text = given instanceof LongNumber ? given.text : typeof cell === 'object' ? '…' : String(cell).trim();
    if (typeof cell === 'string' && (isNullWord(text) || cell === options.null)) return;
    if (text === options.null) return;
    seen.values++;
    if (typeof cell === 'object') seen.nested++;
    else if (typeof cell !== 'string') seen.hasLiteral = true;
    if (/^(?:true|false)$/i.test(text)) seen.booleans++;
    const example = { place, text };
    const isNumber = seeNumber(seen, example, typeof cell === 'string' ? options.decimal : 'point');
    if (typeof cell === 'number') seen.hasFraction = true;
    if (isNumber) seen.numbers++;
    else seen.notNumber ??= example;
    const time = pattern?.(text, options.zone) ?? (isNumber ? undefined : seeTime(seen, example, options));
    if (time === undefined) {
      seen.notTime ??= example;
      return;
    }
    seen.times++;
    if (!pattern && /^(?:\d\.\d\d?|\d\d\.\d)\.\d\d$/.test(text)) seen.version ??= example;
    seen.hasClock ||= pattern !== undefined || hasClock(text);
    if (time % 1_000_000n !== 0n) seen.timeDigits = Math.max(seen.timeDigits, time % 1000n === 0n ? 6 : 9);
  }

  for await (const batch of records.read()) {
    while (columns.length < records.names.length) columns.push(new Evidence());
    rows += batch.length;
    for (const { place, cells } of batch) {
      for (let at = 0; at < cells.length; at++) {
        const cell = cells[at];
        if (cell !== null && cell !== undefined) see(columns[at]!, cell, place);
      }
    }
  }
  return { rows, columns: records.names.map((_, at) => columns[at] ?? new Evidence()) };
}

function seeNumber(seen: Evidence, example: Example, stated: DecimalMark | undefined): boolean {
  const { text } = example;
  const number = plainNumber(text, stated ?? 'point');
  const withComma = stated ? number : plainNumber(text, 'comma');
  const plain = number ?? withComma;
  if (plain === undefined) return false;
  if (number === undefined) seen.needsMark.comma ??= example;
  else if (withComma === undefined) seen.needsMark.point ??= example;
  else if (number !== withComma) seen.eitherMark ??= example;
  if (/^[+-]?0\d|^\+[\d ]{8,}$/.test(text)) seen.hasCode = true;
  // Whether 1,234 is whole depends on the mark, which is settled later.
  if (!isPlainInteger(plain) && (number === withComma || number === undefined || withComma === undefined))
    seen.hasFraction = true;
  if (isPlainInteger(plain) && plain.length > 18 && BigInt.asIntN(64, BigInt(plain)) !== BigInt(plain))
    seen.isTooLong = true;
  const [value, point] = [Number(plain), plain.indexOf('.')];
  if (value < seen.min) seen.min = value;
  if (value > seen.max) seen.max = value;
  if (point >= 0) seen.fractionDigits = Math.max(seen.fractionDigits, plain.length - point - 1);
  return true;
}

function seeTime(seen: Evidence, example: Example, { dateOrder, zone }: ReadOptions): bigint | undefined {
  const { text } = example;
  if (dateOrder || !needsOrder(text)) return readTime(text, dateOrder, zone);
  const readings = likelyOrders(text).flatMap((order) => {
    const time = readTime(text, order, zone);
    return time === undefined ? [] : { order, time };
  });
  if (readings.length === 0) return undefined;
  const orders = seen.orders.filter((order) => readings.some((reading) => reading.order === order));
  if (orders.length < seen.orders.length) [seen.orders, seen.lastRuledOut] = [orders, example];
  for (const a of readings) {
    for (const b of readings) {
      const pair = `${a.order} ${b.order}`;
      if (a.time !== b.time && !seen.disagreements.has(pair)) seen.disagreements.set(pair, example);
    }
  }
  return readings[0]!.time;
}
