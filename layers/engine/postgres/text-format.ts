import { postgresTypeOf } from '../sql/system/postgres/types.ts';
import { arrayText } from '../values/array-text.ts';
import { byteaText } from '../values/bytea-text.ts';
import { civilOf, SECONDS_PER_DAY } from '../values/calendar.ts';
import { type DataType, NANOS_PER, type TimeUnit } from '../values/data-type.ts';
import { decimalText } from '../values/decimal.ts';
import { float32Decimal } from '../values/float32.ts';
import { pad } from '../values/time-text.ts';
import type { TimeZone } from '../values/time-zone.ts';
import type { Interval, Value } from '../values/value.ts';

export interface TextStyle {
  readonly zone: TimeZone;
  /** How many digits of a second's fraction are shown at most. */
  readonly fractionDigits: number;
}

type Printer = (value: NonNullable<Value>) => string;

/** How PostgreSQL would print the values of `type`. */
export function printerOf(type: DataType, style: TextStyle): Printer {
  switch (type.kind) {
    case 'boolean':
      return (value) => (value ? 't' : 'f');
    case 'float32':
      return (value) => floatText(float32Decimal(value as number));
    case 'float64':
      return (value) => floatText(value as number);
    case 'decimal':
      return (value) => decimalText(value as bigint, type.scale);
    case 'binary':
      return (value) => byteaText(value as Uint8Array);
    case 'date':
      return (value) => dayParts(value as number).join('');
    case 'timestamp':
      return timestampPrinter(type.unit, style);
    case 'time':
      return (value) => spanText((value as bigint) * NANOS_PER[type.unit], style);
    case 'duration':
      return (value) => intervalText({ months: 0, days: 0, nanos: (value as bigint) * NANOS_PER[type.unit] }, style);
    case 'interval':
      return (value) => intervalText(value as Interval, style);
    case 'struct':
      return jsonPrinter(type, style);
    case 'list': {
      if (!postgresTypeOf(type).item) return jsonPrinter(type, style);
      const print = printerOf(type.item, style);
      return (value) => arrayText((value as Value[]).map((item) => (item === null ? null : print(item))));
    }
    default:
      return String;
  }
}

function floatText(value: number): string {
  return Object.is(value, -0) ? '-0' : String(value);
}

function dayParts(days: number): [date: string, era: string] {
  const { year, month, day } = civilOf(days);
  return [`${pad(year > 0 ? year : 1 - year, 4)}-${pad(month)}-${pad(day)}`, year > 0 ? '' : ' BC'];
}

const SIXTY = Array.from({ length: 60 }, (_, number) => pad(number));

function clockText(seconds: number): string {
  const hours = Math.floor(seconds / 3600);
  return `${SIXTY[hours] ?? hours}:${SIXTY[Math.floor(seconds / 60) % 60]}:${SIXTY[seconds % 60]}`;
}

function fractionText(nanos: number, { fractionDigits }: TextStyle): string {
  if (nanos === 0) return '';
  const digits = String(1e9 + nanos);
  let end = 1 + fractionDigits;
  while (end > 1 && digits[end - 1] === '0') end--;
  return end > 1 ? `.${digits.slice(1, end)}` : '';
}

function timestampPrinter(unit: TimeUnit, style: TextStyle): Printer {
  const [perSecond, nanosEach] = [NANOS_PER.second / NANOS_PER[unit], Number(NANOS_PER[unit])];
  // Neighbouring rows mostly share their day and their offset.
  let last = { days: Number.NaN, offset: 0, before: '', after: '' };
  return (value) => {
    let second = Number((value as bigint) / perSecond);
    let nanos = Number((value as bigint) % perSecond) * nanosEach;
    if (nanos < 0) [second, nanos] = [second - 1, nanos + 1e9];
    const offset = style.zone.offsetAt(second);
    const days = Math.floor((second + offset) / SECONDS_PER_DAY);
    if (days !== last.days || offset !== last.offset) {
      const [date, era] = dayParts(days);
      const zone = (offset < 0 ? '-' : '+') + clockText(Math.abs(offset)).replace(/(:00){1,2}$/, '');
      last = { days, offset, before: `${date} `, after: zone + era };
    }
    return last.before + clockText(second + offset - days * SECONDS_PER_DAY) + fractionText(nanos, style) + last.after;
  };
}

function spanText(nanos: bigint, style: TextStyle): string {
  return clockText(Number(nanos / NANOS_PER.second)) + fractionText(Number(nanos % NANOS_PER.second), style);
}

/** A positive field that follows a negative one has its sign written. */
function intervalText({ months, days, nanos }: Interval, style: TextStyle): string {
  const parts: string[] = [];
  const plus = () => (parts.at(-1)?.startsWith('-') ? '+' : '');
  for (const [unit, count] of Object.entries({ year: Math.trunc(months / 12), mon: months % 12, day: days })) {
    if (count !== 0) parts.push(`${count > 0 ? plus() : ''}${count} ${unit}${count === 1 ? '' : 's'}`);
  }
  if (nanos < 0n) parts.push(`-${spanText(-nanos, style)}`);
  else if (nanos > 0n || parts.length === 0) parts.push(plus() + spanText(nanos, style));
  return parts.join(' ');
}

function jsonPrinter(type: DataType, style: TextStyle): (value: Value) => string {
  const orNull = (print: Printer) => (value: Value) => (value === null ? 'null' : print(value));
  if (type.kind === 'list') {
    const item = jsonPrinter(type.item, style);
    return orNull((value) => `[${(value as Value[]).map(item).join(',')}]`);
  }
  if (type.kind === 'struct') {
    const fields = type.fields.map((field) => [JSON.stringify(field.name), jsonPrinter(field.type, style)] as const);
    return orNull((value) => `{${fields.map(([key, print], at) => `${key}:${print((value as Value[])[at]!)}`)}}`);
  }
  if (type.kind === 'json' || type.kind === 'boolean') return orNull(String);
  const print = printerOf(type, style);
  const isNumber = postgresTypeOf(type).category === 'N';
  return orNull((value) => (isNumber && Number.isFinite(Number(value)) ? print(value) : JSON.stringify(print(value))));
}
