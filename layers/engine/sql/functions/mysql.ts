import { civilOf } from '../../values/calendar.ts';
import { FRACTION_DIGITS, isFloat, isInteger, NANOS_PER, types } from '../../values/data-type.ts';
import { splitTimestamp } from '../../values/time-text.ts';
import { type TimeZone, timeZone, UTC } from '../../values/time-zone.ts';
import { arithmetic } from '../operators/arithmetic.ts';
import { cast } from '../operators/cast.ts';
import { instantOf, unitOf, wallClock } from '../operators/time.ts';
import { computed, constant, type Expression } from '../plan/expression.ts';
import { datePart } from './date-parts.ts';
import { alias, derived, type FunctionTable } from './entry.ts';
import { constantOf, family, numeric, text, timestamp } from './parameters.ts';

const MICROSECONDS = types.timestamp('microsecond');
const SECONDS_IN = new Map(Object.entries({ second: 1, minute: 60, hour: 3600, day: 86_400, week: 604_800 }));
const MONTHS_IN = new Map(Object.entries({ month: 1, quarter: 3, year: 12 }));

const fraction = family('a number', (type) => isFloat(type) || type.kind === 'decimal', types.float64);

function whole(value: number | bigint): Expression {
  return constant(types.int64, BigInt(value));
}

/** As in MySQL, it has as many decimal places as the time's type. */
function unixTimestamp(time: Expression, zone: TimeZone): Expression {
  const digits = FRACTION_DIGITS[unitOf(time)];
  const count = cast(time, types.int64, zone);
  if (digits === 0) return count;
  const perSecond = 10n ** BigInt(digits);
  if (count.kind === 'constant' && typeof count.value === 'bigint' && count.value % perSecond === 0n) {
    return whole(count.value / perSecond);
  }
  return arithmetic('*', count, constant(types.decimal(digits, digits), 1n), zone);
}

function wholeMonths(from: bigint, to: bigint): number {
  if (to < from) return -wholeMonths(to, from);
  const [start, end] = [splitTimestamp(from, 'microsecond', UTC), splitTimestamp(to, 'microsecond', UTC)];
  const [first, last] = [civilOf(start.days), civilOf(end.days)];
  const isShort = last.day < first.day || (last.day === first.day && end.nanos < start.nanos);
  return (last.year - first.year) * 12 + last.month - first.month - Number(isShort);
}

/** Whole units between two readings of the session's clock. */
function timestampDiff(unit: string, times: readonly Expression[], zone: TimeZone): Expression {
  const [from, to] = times.map((time) => cast(wallClock(cast(time, MICROSECONDS, zone), zone), types.int64, UTC));
  const months = MONTHS_IN.get(unit);
  if (months)
    return computed(
      `${unit}s between`,
      types.int64,
      [from!, to!],
      (a: bigint, b: bigint) => BigInt(wholeMonths(a, b)) / BigInt(months),
    );
  return arithmetic('/', arithmetic('-', to!, from!, zone), whole((SECONDS_IN.get(unit) ?? 0) * 1e6 || 1), zone);
}

function zoneOf(name: Expression): TimeZone {
  return timeZone(name.kind === 'constant' ? String(name.value) : '');
}

function converted(time: Expression, from: TimeZone, to: TimeZone, session: TimeZone): Expression {
  return instantOf(wallClock(instantOf(wallClock(time, session), from), to), session);
}

function part(name: string, offset = 0) {
  return derived([timestamp], (time, { zone }) => {
    const value = datePart(constant(types.string, name), time, zone);
    return offset === 0 ? value : arithmetic('+', value, constant(types.int32, offset), zone);
  });
}

export const mysqlFunctions: FunctionTable = {
  ...Object.fromEntries(
    ['year', 'quarter', 'month', 'day', 'hour', 'minute', 'second'].map((name) => [name, part(name)]),
  ),
  dayofmonth: alias('day'),
  dayofyear: part('doy'),
  dayofweek: part('dow', 1),
  div: derived([numeric, numeric], (dividend, divisor, { zone }) => {
    // Dropping the fraction first gives the same answer, and spares a division of decimals, which is slow.
    const isPlain = isInteger(divisor.type) && dividend.type.kind === 'decimal' && dividend.type.scale > 0;
    const quotient = arithmetic('/', isPlain ? cast(dividend, types.int64, zone) : dividend, divisor, zone);
    return isInteger(quotient.type) ? quotient : cast(quotient, types.int64, zone);
  }),
  unix_timestamp: [
    derived([], ({ now }) => whole(now / NANOS_PER.second)),
    derived([timestamp], (time, { zone }) => unixTimestamp(time, zone)),
  ],
  from_unixtime: derived([fraction], (seconds, { zone }) =>
    cast(
      arithmetic('*', cast(seconds, types.decimal(24, 6), zone), constant(types.int32, 1e6), zone),
      MICROSECONDS,
      zone,
    ),
  ),
  timestampdiff: derived([constantOf(text), timestamp, timestamp], (unit, from, to, { zone }) =>
    timestampDiff(unit.kind === 'constant' ? String(unit.value) : '', [from, to], zone),
  ),
  datediff: derived([timestamp, timestamp], (to, from, { zone }) => {
    const day = (time: Expression) => cast(cast(time, types.date, zone), types.int64, zone);
    return arithmetic('-', day(to), day(from), zone);
  }),
  convert_tz: derived([timestamp, constantOf(text), constantOf(text)], (time, from, to, { zone }) =>
    converted(time, zoneOf(from), zoneOf(to), zone),
  ),
  utc_timestamp: derived([], ({ now, zone }) =>
    instantOf(constant(types.timestamp('second'), now / NANOS_PER.second), zone),
  ),
  curdate: alias('current_date'),
  curtime: alias('current_time'),
  sysdate: alias('now'),
  connection_id: derived([], ({ connectionId }) =>
    constant(types.int64, connectionId === undefined ? null : BigInt(connectionId)),
  ),
};
