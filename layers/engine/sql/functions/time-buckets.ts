import { failure } from '../../errors/error.ts';
import { addMonths, civilOf, daysOf, NANOS_PER_DAY } from '../../values/calendar.ts';
import { NANOS_PER, types } from '../../values/data-type.ts';
import { intervalNanos } from '../../values/interval.ts';
import { floorDivide } from '../../values/time-range.ts';
import { type TimeZone, toWallClock, UTC } from '../../values/time-zone.ts';
import type { Interval } from '../../values/value.ts';
import { binned, checkedTime, floorQuotient } from '../operators/integers.ts';
import { fineEnough, instantOf, unitOf, wallClock } from '../operators/time.ts';
import { call, computed, constant, type Expression } from '../plan/expression.ts';
import { raw, sql } from '../plan/sql.ts';
import { alias, derived, type FunctionTable } from './entry.ts';
import { constantOf, interval, optional, text, timestamp } from './parameters.ts';

const FIXED_LENGTHS = new Map([
  ['microsecond', NANOS_PER.microsecond],
  ['millisecond', NANOS_PER.millisecond],
  ['second', NANOS_PER.second],
  ['minute', 60n * NANOS_PER.second],
  ['hour', 3600n * NANOS_PER.second],
  ['day', NANOS_PER_DAY],
  ['week', 7n * NANOS_PER_DAY],
]);
const MONTH_LENGTHS = new Map([
  ['month', 1],
  ['quarter', 3],
  ['year', 12],
]);
const FIRST_MONDAY = 4n * NANOS_PER_DAY;

function binnedByMonths(time: Expression, months: number, origin: bigint): Expression {
  const unit = NANOS_PER[unitOf(time)];
  const originDay = Number(floorDivide(origin, NANOS_PER_DAY));
  const first = civilOf(originDay);
  const startOf = (bin: number) => origin + BigInt(addMonths(originDay, bin * months) - originDay) * NANOS_PER_DAY;
  return computed(`bin ${months} months from ${origin}`, time.type, [time], (count: bigint) => {
    const { year, month } = civilOf(Number(floorDivide(count * unit, NANOS_PER_DAY)));
    const bin = Math.floor(((year - first.year) * 12 + month - first.month) / months);
    return checkedTime(startOf(startOf(bin) > count * unit ? bin - 1 : bin) / unit);
  });
}

function dateBin(stride: Expression, time: Expression, origin: Expression | undefined): Expression {
  const span = stride.kind === 'constant' ? (stride.value as Interval | null) : null;
  const start = origin?.kind === 'constant' ? (origin.value as bigint | null) : 0n;
  if (span === null || start === null) return constant(time.type, null);
  const originNanos = origin ? start * NANOS_PER[unitOf(origin)] : 0n;
  const step = intervalNanos({ ...span, months: 0 });
  if (span.months === 0 ? step <= 0n : span.months < 0 || step !== 0n) {
    throw failure(
      'EngineExecuteQuery',
      'The stride of date_bin has to be positive, and either months or a fixed length',
    );
  }
  // As upstream, the result is at least as fine as the origin's type, which for a text is nanoseconds.
  const precise = fineEnough(time, step, origin ? NANOS_PER[unitOf(origin)] : 0n);
  const unit = NANOS_PER[unitOf(precise)];
  return span.months > 0
    ? binnedByMonths(precise, span.months, originNanos)
    : binned(precise, step / unit, originNanos / unit);
}

function startOfMonths(reading: Expression, part: string, months: number): Expression {
  const day = NANOS_PER_DAY / NANOS_PER[unitOf(reading)];
  const fold = (count: bigint) => {
    const { year, month } = civilOf(Number(floorDivide(count, day)));
    return checkedTime(BigInt(daysOf(year, month - ((month - 1) % months), 1)) * day);
  };
  return call(
    'date_trunc',
    reading.type,
    [reading],
    ([count]) => {
      const date = sql`DATE '1970-01-01' + CAST(${floorQuotient(count, day)} AS INTEGER)`;
      return sql`((CAST(date_trunc('${raw(part)}', ${date}) AS DATE) - DATE '1970-01-01') * ${day})`;
    },
    { fold },
  );
}

function dateTrunc(precision: Expression, time: Expression, zone: TimeZone): Expression {
  if (precision.kind !== 'constant' || precision.value === null) return constant(time.type, null);
  const written = String(precision.value).toLowerCase().replace(/s$/, '');
  const unit = unitOf(time);
  for (const [part, months] of MONTH_LENGTHS) {
    if (part === written) return instantOf(startOfMonths(wallClock(time, zone), part, months), zone);
  }
  const length = FIXED_LENGTHS.get(written);
  if (length === undefined) {
    const known = [...FIXED_LENGTHS.keys(), ...MONTH_LENGTHS.keys()].join(', ');
    throw failure('EngineExecuteQuery', `date_trunc has no precision '${precision.value}'; use one of ${known}`);
  }
  const step = length / NANOS_PER[unit];
  if (step <= 1n) return time;
  const origin = written === 'week' ? FIRST_MONDAY / NANOS_PER[unit] : 0n;
  if (zone.fixedOffset !== undefined || length < FIXED_LENGTHS.get('hour')!) {
    return binned(time, step, origin - toWallClock(0n, unit, zone.fixedOffset === undefined ? UTC : zone));
  }
  if (length >= NANOS_PER_DAY) return instantOf(binned(wallClock(time, zone), step, origin), zone);
  // Going by the clock's reading would merge the hour that is repeated when the clocks go back.
  return computed(`hour in ${zone.name}`, types.timestamp(unit), [time], (count: bigint) => {
    const reading = toWallClock(count, unit, zone);
    return count - (reading - floorDivide(reading, step) * step);
  });
}

export const timeBucketFunctions: FunctionTable = {
  date_bin: derived([constantOf(interval), timestamp, optional(constantOf(timestamp))], dateBin),
  date_trunc: derived([constantOf(text, 'day'), timestamp], (precision, time, { zone }) =>
    dateTrunc(precision, time, zone),
  ),
  datetrunc: alias('date_trunc'),
};
