import { MAX_NAME_LENGTH } from '../catalog/names.ts';
import { failure } from '../errors/error.ts';
import { excerpt } from '../errors/excerpt.ts';
import type { RowShape } from '../ingest/logs/log-batch.ts';
import {
  badRecord,
  describeValue,
  type LogObject,
  type LogRecord,
  LogTime,
  type LogValue,
} from '../ingest/logs/record.ts';
import { DEFAULT_TIME_INDEX } from '../ingest/schema-on-write.ts';
import { type TimeUnit, types } from '../values/data-type.ts';
import { isObject } from '../values/json.ts';
import { UTC } from '../values/time-zone.ts';
import type { Pipeline } from './pipeline.ts';
import { dateReader, epochTime, RESOLUTIONS } from './times.ts';

export interface IdentityOptions {
  /** `field;epoch;resolution` or `field;datestr;format`. */
  readonly customTimeIndex?: string | undefined;
  /** How many keys may be joined with dots into one column's name. 1, the default, flattens nothing. */
  readonly levels?: number | undefined;
}

interface TimeSource {
  readonly shape: RowShape;
  /** Takes the time's field out of `record`. */
  take(record: LogRecord, arrival: bigint): bigint;
}

/** `greptime_identity`: a column for each field, of the type that its value has. */
export function identityPipeline({ customTimeIndex, levels = 1 }: IdentityOptions): Pipeline {
  const { shape, take } = customTimeIndex ? customTime(customTimeIndex) : arrivalTime;
  return (record, arrival) => {
    const inferred = levels > 1 ? flatten(record, levels, '', new Map()) : record;
    return { kind: 'row', suffix: '', row: { shape, time: take(inferred, arrival), inferred } };
  };
}

/** A protocol that knows its records' times, as Loki's does, puts them in the field of the time index's name. */
export function takeOwnTime(record: LogRecord, arrival: bigint): bigint {
  const own = record.get(DEFAULT_TIME_INDEX);
  if (!(own instanceof LogTime)) return arrival;
  record.delete(DEFAULT_TIME_INDEX);
  return epochTime(own, 'nanosecond')?.count ?? arrival;
}

export const ARRIVAL_SHAPE: RowShape = { timeUnit: 'nanosecond' };

const arrivalTime: TimeSource = { shape: ARRIVAL_SHAPE, take: takeOwnTime };

export function timeFirstShape(name: string, timeUnit: TimeUnit): RowShape {
  return { timeUnit, layout: { timeIndex: name, columns: [{ name, type: types.timestamp(timeUnit) }] } };
}

function customTime(setting: string): TimeSource {
  const [name = '', kind, ...rest] = setting.split(';');
  const detail = rest.join(';');
  const unit = kind === 'datestr' && detail ? 'nanosecond' : kind === 'epoch' ? RESOLUTIONS.get(detail) : undefined;
  if (!name || !unit) {
    throw failure(
      'InvalidArguments',
      `custom_time_index is field;epoch;s (or ms, us, ns) or field;datestr;format, not ${excerpt(setting)}`,
    );
  }
  if (detail.endsWith('%') && !detail.endsWith('%%')) {
    throw failure('InvalidArguments', 'The format in custom_time_index ends with %; in a URL, write %#z as %25%23z');
  }
  const readDate = kind === 'datestr' ? dateReader([detail], UTC) : undefined;
  const read = (value: LogValue) =>
    readDate ? (typeof value === 'string' ? readDate(value) : undefined) : epochTime(value, unit);
  const expected = readDate
    ? `a time in the format ${excerpt(detail)}`
    : `a count of ${unit}s that a timestamp can hold`;
  return {
    shape: timeFirstShape(name, unit),
    take(record) {
      const value = record.get(name);
      if (value == null) throw badRecord(`the field ${excerpt(name)}, which custom_time_index names, is missing`);
      const time = read(value);
      if (!time) throw badRecord(`the field ${excerpt(name)} holds ${describeValue(value)}, which is not ${expected}`);
      record.delete(name);
      return time.count;
    },
  };
}

function flatten(object: LogObject, levels: number, prefix: string, flat: LogRecord): LogRecord {
  for (const [key, value] of object) {
    if (value === null) continue;
    const name = prefix + key;
    // Every member of an object repeats its name, so a long one must not get as far as that.
    if (isObject(value) && levels > 1 && name.length < MAX_NAME_LENGTH) flatten(value, levels - 1, `${name}.`, flat);
    else if (!flat.has(name)) flat.set(name, value);
    else throw badRecord(`two fields are both named ${excerpt(name)} once flattened; rename one, or do not flatten`);
  }
  return flat;
}
