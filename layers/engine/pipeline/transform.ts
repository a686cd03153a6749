import { excerpt } from '../errors/excerpt.ts';
import type { LogRow, RowShape } from '../ingest/logs/log-batch.ts';
import { badRecord, type LogRecord, LogTime } from '../ingest/logs/record.ts';
import { DEFAULT_TIME_INDEX } from '../ingest/schema-on-write.ts';
import { type TimestampType, types } from '../values/data-type.ts';
import { ARRIVAL_SHAPE, takeOwnTime, timeFirstShape } from './identity.ts';
import { invalid } from './options.ts';
import type { ColumnRule } from './transform-rule.ts';

/** The last stage of a pipeline, which makes a row of a record. */
export type Transform = (record: LogRecord, arrival: bigint) => LogRow;

/** The columns that `items` declare. With `keepsOthers`, as in version 2, every other field follows them. */
export function declaredTransform(items: readonly (readonly ColumnRule[])[], keepsOthers: boolean): Transform {
  checkRules(items);
  const rules = items.flat();
  const timeAt = rules.findIndex(({ isTimeIndex }) => isTimeIndex);
  const columns = rules.map(({ column }) => column);
  if (timeAt < 0) {
    if (keepsOthers || columns.some(({ name }) => name === DEFAULT_TIME_INDEX)) {
      throw invalid('one field needs index: timestamp, to be the time index', 'transform');
    }
    columns.push({ name: DEFAULT_TIME_INDEX, type: types.timestamp('nanosecond') });
  }
  const time = columns.at(timeAt)!;
  const shape: RowShape = { layout: { columns, timeIndex: time.name }, timeUnit: (time.type as TimestampType).unit };
  const consumed = [...new Set(rules.flatMap(({ source, column }) => [source, column.name]))];
  return (record, arrival) => {
    const declared = rules.map(({ source, convert }) => convert(record.get(source), arrival));
    if (keepsOthers) for (const name of consumed) record.delete(name);
    return {
      shape,
      time: timeAt < 0 ? takeOwnTime(record, arrival) : (declared[timeAt] as bigint),
      declared,
      inferred: keepsOthers ? record : undefined,
    };
  };
}

function checkRules(items: readonly (readonly ColumnRule[])[]): void {
  const names = new Set<string>();
  let timeIndex: string | undefined;
  items.forEach((rules, item) => {
    for (const { column, isTimeIndex } of rules) {
      const name = excerpt(column.name);
      if (names.has(column.name)) throw invalid(`two fields become the column ${name}; rename one`, 'transform', item);
      if (isTimeIndex && timeIndex) {
        throw invalid(
          `a table has one time index, but both ${timeIndex} and ${name} are marked as it`,
          'transform',
          item,
        );
      }
      names.add(column.name);
      if (isTimeIndex) timeIndex = name;
    }
  });
}

/** With no `transform`: a column for each field. Where processors read a time, it is the time index. */
export function automaticTransform(readsTimes: boolean): Transform {
  if (!readsTimes) {
    return (record, arrival) => ({ shape: ARRIVAL_SHAPE, time: takeOwnTime(record, arrival), inferred: record });
  }
  // Only the pipeline's own text and a protocol give a time its name, so these stay few.
  const shapes = new Map<string, RowShape>();
  return (record) => {
    const name = timeFieldOf(record);
    const { count, unit } = record.get(name) as LogTime;
    record.delete(name);
    const key = `${unit} ${name}`;
    if (!shapes.has(key)) shapes.set(key, timeFirstShape(name, unit));
    return { shape: shapes.get(key)!, time: count, inferred: record };
  };
}

/** A time that a processor read outranks the one that came with the protocol. */
function timeFieldOf(record: LogRecord): string {
  let found: string | undefined;
  for (const [name, value] of record) {
    if (!(value instanceof LogTime) || name === DEFAULT_TIME_INDEX) continue;
    if (found !== undefined) {
      const both = `${excerpt(found)} and ${excerpt(name)}`;
      throw badRecord(`both ${both} are times; add a transform that gives one of them index: timestamp`);
    }
    found = name;
  }
  if (found !== undefined || record.get(DEFAULT_TIME_INDEX) instanceof LogTime) return found ?? DEFAULT_TIME_INDEX;
  throw badRecord('no field holds a time from the date or epoch processor, for the time index');
}
