import { failure } from '../../errors/error.ts';
import { NANOS_PER_DAY } from '../../values/calendar.ts';
import {
  type DataType,
  NANOS_PER,
  TIME_UNITS,
  type TimestampType,
  type TimeUnit,
  types,
} from '../../values/data-type.ts';
import { addInterval, intervalNanos, intervalOf, scaleInterval } from '../../values/interval.ts';
import { type Exact, parseExact, rescale } from '../../values/number.ts';
import { convertTime, floorDivide } from '../../values/time-range.ts';
import { fromWallClock, type TimeZone, toWallClock, UTC } from '../../values/time-zone.ts';
import type { Interval } from '../../values/value.ts';
import { call, computed, type Expression } from '../plan/expression.ts';
import { raw, sql } from '../plan/sql.ts';
import type { ArithmeticOperator } from '../syntax/ast.ts';
import { cast, unify } from './cast.ts';
import { checkedTime, shifted } from './integers.ts';

export function unitOf(time: Expression): TimeUnit {
  return (time.type as TimestampType).unit;
}

/** `time` in its own unit, or in the coarsest finer one in which all of `spans` are whole. Spans are nanoseconds. */
export function fineEnough(time: Expression, ...spans: bigint[]): Expression {
  const unit = TIME_UNITS.slice(TIME_UNITS.indexOf(unitOf(time))).find((unit) =>
    spans.every((span) => span % NANOS_PER[unit] === 0n),
  );
  return cast(time, { ...time.type, unit } as DataType, UTC);
}

/** What the zone's clocks show at `time`, as if that were UTC. */
export function wallClock(time: Expression, zone: TimeZone): Expression {
  const unit = unitOf(time);
  if (zone.fixedOffset !== undefined) return shifted(time, toWallClock(0n, unit, zone));
  return computed(`clock in ${zone.name}`, time.type, [time], (value: bigint) =>
    checkedTime(toWallClock(value, unit, zone)),
  );
}

export function instantOf(reading: Expression, zone: TimeZone): Expression {
  const unit = unitOf(reading);
  if (zone.fixedOffset !== undefined) return shifted(reading, fromWallClock(0n, unit, zone));
  return computed(`instant in ${zone.name}`, reading.type, [reading], (value: bigint) =>
    checkedTime(fromWallClock(value, unit, zone)),
  );
}

function checkedInterval(interval: Interval | undefined): Interval {
  if (interval) return interval;
  throw failure(
    'EngineExecuteQuery',
    'An interval is out of range: its hours, minutes and seconds hold at most 292 years',
  );
}

export function scaled(interval: Expression, factor: Expression, operator: '*' | '/', zone: TimeZone): Expression {
  const run = (span: Interval, text: string) => {
    const exact: Exact | undefined = parseExact(text);
    if (!exact || (operator === '/' && exact.unscaled === 0n)) {
      throw failure('EngineExecuteQuery', `Cannot ${operator === '*' ? 'multiply' : 'divide'} an interval by ${text}`);
    }
    const scale = Math.max(exact.scale, 0);
    const [count, one] = [rescale(exact, scale), 10n ** BigInt(scale)];
    return checkedInterval(operator === '*' ? scaleInterval(span, count, one) : scaleInterval(span, one, count));
  };
  // A parameter takes the type that it is first cast to.
  const number = factor.type.kind === 'null' ? cast(factor, types.float64, zone) : factor;
  return computed(
    operator,
    types.interval,
    [cast(interval, types.interval, zone), cast(number, types.string, zone)],
    run,
  );
}

/** `time + sign * span`, in the type of `time`: a timestamp, a date or a time of day. */
export function moved(time: Expression, span: Expression, sign: 1n | -1n, zone: TimeZone): Expression {
  const { type } = time;
  const interval = cast(span, types.interval, zone);
  const signed = (value: Interval) => checkedInterval(scaleInterval(value, sign, 1n));
  const name = sign > 0n ? '+' : '-';
  if (type.kind === 'date') {
    return computed(name, type, [time, interval], (days: number, value: Interval) => {
      const { nanos, ...calendar } = signed(value);
      const midnight = addInterval(BigInt(days) * NANOS_PER_DAY, { ...calendar, nanos: 0n }, UTC);
      const result = Number(midnight / NANOS_PER_DAY + nanos / NANOS_PER_DAY);
      if (Math.abs(result) < 2 ** 31 - 1) return result;
      throw failure('EngineExecuteQuery', 'A date is out of the range of its type');
    });
  }
  const unit = unitOf(time);
  const known =
    interval.kind === 'constant' && interval.value !== null ? signed(interval.value as Interval) : undefined;
  const isFixedLength = known?.months === 0 && (known.days === 0 || zone.fixedOffset !== undefined);
  if (type.kind === 'timestamp' && isFixedLength)
    return shifted(time, floorDivide(intervalNanos(known), NANOS_PER[unit]));
  const move = (value: bigint, by: Interval) => {
    const nanos = addInterval(value * NANOS_PER[unit], by, type.kind === 'time' ? UTC : zone);
    const wrapped = type.kind === 'time' ? nanos - floorDivide(nanos, NANOS_PER_DAY) * NANOS_PER_DAY : nanos;
    return checkedTime(convertTime(wrapped, 'nanosecond', unit));
  };
  // A constant stays in JavaScript, where it keeps its nanoseconds.
  if (known)
    return computed(`+ ${known.months} ${known.days} ${known.nanos}`, type, [time], (value: bigint) =>
      move(value, known),
    );
  return computed(name, type, [time, interval], (value: bigint, by: Interval) => move(value, signed(by)));
}

/** `+` or `-` on times and spans, or undefined if these types have none. */
export function timeSum(
  operator: ArithmeticOperator,
  left: Expression,
  right: Expression,
  zone: TimeZone,
): Expression | undefined {
  const sign = operator === '+' ? 1n : -1n;
  const is = (operand: Expression, ...kinds: DataType['kind'][]) => kinds.includes(operand.type.kind);
  const isPoint = (operand: Expression) => is(operand, 'timestamp', 'date', 'time');
  const isSpan = (operand: Expression) => is(operand, 'interval', 'duration');
  const counts = (type: DataType, operands: Expression[]) =>
    call(operator, type, operands, ([a, b]) => sql`(${a!} ${raw(operator)} ${b!})`, {
      fold: (a: number | bigint, b: number | bigint) => checkedTime(BigInt(a) + sign * BigInt(b)),
    });
  if (operator === '+' && isPoint(right) && !isPoint(left)) return timeSum(operator, right, left, zone);
  if (isPoint(left) && (isSpan(right) || is(right, 'null'))) return moved(left, right, sign, zone);
  if (isPoint(left) && is(right, 'string') && operator === '+') return moved(left, right, sign, zone);
  if (
    operator === '-' &&
    (isPoint(left) || isPoint(right)) &&
    [left, right].every((side) => isPoint(side) || is(side, 'string', 'null'))
  ) {
    const operands = unify([left, right], zone, 'A subtraction');
    return counts(is(operands[0]!, 'date') ? types.int64 : { kind: 'duration', unit: unitOf(operands[0]!) }, operands);
  }
  if (![left, right].every((side) => isSpan(side) || is(side, 'string', 'null'))) return undefined;
  const operands = unify([left, right], zone, 'A sum');
  if (is(operands[0]!, 'duration')) return counts(operands[0]!.type, operands);
  return call(operator, types.interval, operands, ([a, b]) => sql`(${a!} ${raw(operator)} ${b!})`, {
    fold: (a: Interval, b: Interval) => {
      const sum = (field: keyof Interval) => BigInt(a[field]) + sign * BigInt(b[field]);
      return checkedInterval(intervalOf(sum('months'), sum('days'), sum('nanos')));
    },
  });
}
