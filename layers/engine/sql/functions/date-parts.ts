import { failure } from '../../errors/error.ts';
import { NANOS_PER_DAY } from '../../values/calendar.ts';
import { type DataType, NANOS_PER, typeName, types } from '../../values/data-type.ts';
import { intervalNanos } from '../../values/interval.ts';
import { type TimeZone, UTC } from '../../values/time-zone.ts';
import type { Interval } from '../../values/value.ts';
import { arithmetic } from '../operators/arithmetic.ts';
import { cast } from '../operators/cast.ts';
import { floorRemainder } from '../operators/integers.ts';
import { unitOf, wallClock } from '../operators/time.ts';
import { call, computed, constant, type Expression } from '../plan/expression.ts';
import { nativeCast, raw, sql } from '../plan/sql.ts';
import { alias, derived, type FunctionTable } from './entry.ts';
import { constantOf, family, text, timestamp } from './parameters.ts';

const MINUTE = 60n * NANOS_PER.second;
const HOUR = 60n * MINUTE;

/** Each part of a date, with DuckDB's function for it. */
const CALENDAR_PARTS = new Map(
  Object.entries({
    millennium: 'millennium',
    century: 'century',
    decade: 'decade',
    year: 'year',
    isoyear: 'isoyear',
    quarter: 'quarter',
    qtr: 'quarter',
    month: 'month',
    week: 'week',
    day: 'day',
    doy: 'dayofyear',
    dow: 'dayofweek',
    isodow: 'isodow',
  }),
);

/** Each part of a clock: how many of `size` have passed since the last whole `cycle`. */
const CLOCK_PARTS = new Map<string, readonly [size: bigint, cycle: bigint]>([
  ['hour', [HOUR, NANOS_PER_DAY]],
  ['minute', [MINUTE, HOUR]],
  ['second', [NANOS_PER.second, MINUTE]],
  ['millisecond', [NANOS_PER.millisecond, MINUTE]],
  ['microsecond', [NANOS_PER.microsecond, MINUTE]],
  ['nanosecond', [1n, MINUTE]],
]);

const SPAN_PARTS = new Map<string, (span: Interval) => number>([
  ['year', ({ months }) => Math.trunc(months / 12)],
  ['month', ({ months }) => months % 12],
  ['week', ({ days }) => Math.trunc(days / 7)],
  ['day', ({ days }) => days],
]);

const partType = (part: string): DataType => (part === 'nanosecond' ? types.int64 : types.int32);

function secondsOf(value: Expression): Expression {
  if (value.type.kind === 'interval')
    return computed('epoch', types.float64, [value], (span: Interval) => Number(intervalNanos(span)) / 1e9);
  const counted = value.type.kind === 'date' ? cast(value, types.timestamp('second'), UTC) : value;
  const perSecond = constant(types.float64, Number(NANOS_PER.second / NANOS_PER[unitOf(counted)]));
  return arithmetic('/', cast(counted, types.float64, UTC), perSecond, UTC);
}

function spanPart(part: string, value: Expression): Expression | undefined {
  const clock = CLOCK_PARTS.get(part);
  const field = SPAN_PARTS.get(part);
  if (!clock && !field) return undefined;
  const read = (span: Interval) => {
    if (!clock) return field!(span) + 0;
    const count = (part === 'hour' ? span.nanos : span.nanos % clock[1]) / clock[0];
    return part === 'nanosecond' ? count : Number(count);
  };
  if (value.type.kind === 'interval') return computed(part, partType(part), [value], read);
  return computed(part, partType(part), [value], (count: bigint) => {
    const nanos = count * NANOS_PER[unitOf(value)];
    return read({ months: 0, days: Number(nanos / NANOS_PER_DAY), nanos: nanos % NANOS_PER_DAY });
  });
}

function pointPart(part: string, value: Expression, zone: TimeZone): Expression | undefined {
  const { kind } = value.type;
  const reading = kind === 'timestamp' ? wallClock(value, zone) : value;
  const name = CALENDAR_PARTS.get(part);
  if (name && kind !== 'time') {
    return call(part, types.int32, [cast(reading, types.date, UTC)], ([date]) =>
      nativeCast(sql`${raw(name)}(${date})`, types.int32),
    );
  }
  const [size, cycle] = CLOCK_PARTS.get(part) ?? [];
  if (size === undefined || cycle === undefined) return undefined;
  const counted = kind === 'date' ? cast(value, types.timestamp('second'), UTC) : reading;
  const unit = NANOS_PER[unitOf(counted)];
  return call(part, partType(part), [counted], ([count]) =>
    nativeCast(sql`${floorRemainder(count, cycle / unit)} * ${unit} // ${size}`, partType(part)),
  );
}

export function datePart(name: Expression, value: Expression, zone: TimeZone): Expression {
  if (name.kind !== 'constant' || name.value === null) return constant(types.int32, null);
  const part = String(name.value).toLowerCase().replace(/s$/, '');
  if (part === 'epoch') return secondsOf(value);
  const isSpan = value.type.kind === 'interval' || value.type.kind === 'duration';
  const result = isSpan ? spanPart(part, value) : pointPart(part, value, zone);
  if (result) return result;
  throw failure(
    'EngineExecuteQuery',
    `A value of type ${typeName(value.type)} has no part '${name.value}'; parts are such as year, day, dow, hour and epoch`,
  );
}

const otherTemporal = family(
  'a date, time or interval',
  (type) => ['date', 'time', 'interval', 'duration'].includes(type.kind),
  types.date,
);

export const datePartFunctions: FunctionTable = {
  date_part: [timestamp, otherTemporal].map((time) =>
    derived([constantOf(text, 'year'), time], (part, value, { zone }) => datePart(part, value, zone)),
  ),
  datepart: alias('date_part'),
};
