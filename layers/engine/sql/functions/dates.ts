import { failure } from '../../errors/error.ts';
import { checkedDaysOf } from '../../values/calendar.ts';
import { isNumeric } from '../../values/cast.ts';
import { type DataType, isInteger, NANOS_PER, type TimeUnit, types } from '../../values/data-type.ts';
import { timeFormatter, timeParser } from '../../values/time-format.ts';
import { convertTime } from '../../values/time-range.ts';
import { type TimeZone, timeZone, UTC } from '../../values/time-zone.ts';
import { arithmetic } from '../operators/arithmetic.ts';
import { cast } from '../operators/cast.ts';
import { checkedTime } from '../operators/integers.ts';
import { instantOf, moved, unitOf, wallClock } from '../operators/time.ts';
import { computed, constant, type Expression } from '../plan/expression.ts';
import { alias, derived, type FunctionTable, javascript } from './entry.ts';
import {
  anything,
  constantOf,
  date,
  family,
  fixed,
  int32,
  int64,
  interval,
  many,
  optional,
  text,
  timestamp,
} from './parameters.ts';
import { remembering } from './remembering.ts';

const NANOSECONDS = types.timestamp('nanosecond');
const SECONDS = types.timestamp('second');
const TIME_OF_DAY: DataType = { kind: 'time', unit: 'nanosecond' };

const string = fixed<string>(types.string);
/** A field of a date or a time, as an integer or spelled out. */
const part: typeof int32 = {
  ...int32,
  accept: (arg) => (arg.type.kind === 'string' ? types.int32 : int32.accept(arg)),
};
const dateOrTime = family('a date or a time', (type) => ['timestamp', 'date', 'time'].includes(type.kind), NANOSECONDS);

function formatted(value: Expression, format: Expression, zone: TimeZone): Expression {
  // A date or a time of day is the same in every zone.
  const isInstant = value.type.kind === 'timestamp';
  const time = value.type.kind === 'date' ? cast(value, SECONDS, UTC) : value;
  const formatter = remembering(timeFormatter);
  return computed('date_format', types.string, [time, format], (count: bigint, pattern: string) =>
    formatter(pattern)(count, unitOf(time), isInstant ? zone : UTC),
  );
}

/** Reads `source` with the first of `formats` that fits. */
function parsed(source: Expression, formats: readonly Expression[], unit: TimeUnit, zone: TimeZone): Expression {
  const parsers = formats.map(() => remembering(timeParser));
  return computed(
    `parse time in ${zone.name}`,
    types.timestamp(unit),
    [source, ...formats],
    (written: string, ...patterns: string[]) => {
      for (const [index, pattern] of patterns.entries()) {
        const nanos = parsers[index]!(pattern)(written, zone);
        if (nanos !== undefined) return checkedTime(convertTime(nanos, 'nanosecond', unit));
      }
      throw failure('EngineExecuteQuery', `'${written}' is not a time in the format '${patterns.join("' or '")}'`);
    },
  );
}

/** A number counts `counted`. */
function toTimestamp(unit: TimeUnit, counted = unit) {
  const type = types.timestamp(unit);
  return [
    derived([anything], (value, { zone }) => {
      if (isInteger(value.type)) return cast(cast(value, types.timestamp(counted), zone), type, zone);
      if (!isNumeric(value.type)) return cast(value, type, zone);
      const factor = constant(types.int32, Number(NANOS_PER[counted] / NANOS_PER[unit]));
      return cast(arithmetic('*', cast(value, types.decimal(28, 9), zone), factor, zone), type, zone);
    }),
    derived([string, string, many(string)], (source, format, others, { zone }) =>
      parsed(source, [format, ...others], unit, zone),
    ),
  ];
}

function zoneNamed(name: Expression): TimeZone {
  return name.kind === 'constant' && name.value !== null ? timeZone(name.value as string) : UTC;
}

function movedBy(sign: 1n | -1n) {
  return [dateOrTime, timestamp].map((time) =>
    derived([time, interval], (value, span, { zone }) => moved(value, span, sign, zone)),
  );
}

const now = derived([optional(constantOf(int64))], (_, context) => constant(NANOSECONDS, context.now));
const today = derived([], ({ now, zone }) => cast(constant(NANOSECONDS, now), types.date, zone));
const format = [dateOrTime, timestamp].map((time) =>
  derived([time, text], (value, pattern, { zone }) => formatted(value, pattern, zone)),
);

export const dateFunctions: FunctionTable = {
  now,
  current_timestamp: now,
  localtimestamp: now,
  current_date: today,
  today,
  current_time: derived([], ({ now, zone }) => cast(constant(NANOSECONDS, now), TIME_OF_DAY, zone)),
  date_add: movedBy(1n),
  date_sub: movedBy(-1n),
  date_format: format,
  to_char: format,
  to_timestamp: toTimestamp('nanosecond', 'second'),
  to_timestamp_seconds: toTimestamp('second'),
  to_timestamp_millis: toTimestamp('millisecond'),
  to_timestamp_micros: toTimestamp('microsecond'),
  to_timestamp_nanos: toTimestamp('nanosecond'),
  from_unixtime: derived([int64, optional(constantOf(text, 'UTC'))], (seconds, zone) =>
    cast(seconds, SECONDS, zone ? zoneNamed(zone) : UTC),
  ),
  to_unixtime: [
    derived([anything], (value, { zone }) => {
      const seconds = isNumeric(value.type) ? value : cast(value, SECONDS, zone);
      return cast(seconds, types.int64, zone);
    }),
    derived([string, string, many(string)], (source, first, others, { zone }) =>
      cast(parsed(source, [first, ...others], 'second', zone), types.int64, zone),
    ),
  ],
  to_date: [
    derived([anything], (value, { zone }) => cast(value, types.date, zone)),
    derived([string, string, many(string)], (source, first, others) =>
      cast(parsed(source, [first, ...others], 'second', UTC), types.date, UTC),
    ),
  ],
  date: alias('to_date'),
  to_time: [
    derived([anything], (value, { zone }) => cast(value, TIME_OF_DAY, zone)),
    derived([string, string, many(string)], (source, first, others) =>
      cast(parsed(source, [first, ...others], 'nanosecond', UTC), TIME_OF_DAY, UTC),
    ),
  ],
  make_time: javascript([part, part, part], { kind: 'time', unit: 'second' }, (hour, minute, second) => {
    if (Math.min(hour, minute, second) < 0 || hour > 23 || Math.max(minute, second) > 59) {
      throw failure('EngineExecuteQuery', `There is no time of day ${hour}:${minute}:${second}`);
    }
    return BigInt(hour * 3600 + minute * 60 + second);
  }),
  make_date: javascript([part, part, part], date, (year, month, day) => {
    const days = Math.abs(year) < 1e6 ? checkedDaysOf(year, month, day) : undefined;
    if (days === undefined) throw failure('EngineExecuteQuery', `There is no day ${day} in month ${month} of ${year}`);
    return days;
  }),
  to_local_time: derived([timestamp], (time, { zone }) => wallClock(time, zone)),
  // `time AT TIME ZONE name`: the time at which the session's clocks show what that zone's show at `time`.
  timezone: derived([constantOf(text, 'UTC'), timestamp], (name, time, { zone }) =>
    instantOf(wallClock(time, zoneNamed(name)), zone),
  ),
};
