import { failure } from '../../errors/error.ts';
import { NANOS_PER_DAY } from '../../values/calendar.ts';
import { NANOS_PER, types } from '../../values/data-type.ts';
import { intervalNanos } from '../../values/interval.ts';
import { UTC } from '../../values/time-zone.ts';
import type { Interval } from '../../values/value.ts';
import { arithmetic } from '../operators/arithmetic.ts';
import { cast, unify } from '../operators/cast.ts';
import { compare } from '../operators/comparison.ts';
import { fineEnough, moved, scaled, unitOf } from '../operators/time.ts';
import { constant, type Expression, newColumn } from '../plan/expression.ts';
import { filtered, ONE_ROW, outputOf, type Series } from '../plan/plan.ts';
import { type CallContext, type FunctionTable, type TableRows, tableFunction } from './entry.ts';
import { constantOf, family, int64, interval, list, many, optional, timestamp } from './parameters.ts';
import { itemType } from './structures.ts';

const SHORTEST_MONTH_NANOS = 28n * NANOS_PER_DAY;
const whole = (value: bigint) => constant(types.int64, value);

function series(
  bounds: Series['bounds'],
  inclusive: boolean,
  column = newColumn(types.int64),
): TableRows & { plan: Series } {
  if (bounds[2].kind === 'constant' && bounds[2].value === 0n)
    throw failure('PlanQuery', 'The step of a series cannot be zero');
  return { plan: { kind: 'series', bounds, inclusive, column }, columns: [{ name: 'value', column }] };
}

function timeSeries(
  from: Expression,
  to: Expression,
  step: Expression,
  inclusive: boolean,
  { zone }: CallContext,
): TableRows {
  const span = (step.kind === 'constant' && (step.value as Interval | null)) || { months: 0, days: 0, nanos: 0n };
  const [start, stop] = unify([fineEnough(from, span.nanos), to], zone, 'A series') as [Expression, Expression];
  const unit = NANOS_PER[unitOf(start)];
  if (span.months === 0 && (span.days === 0 || zone.fixedOffset !== undefined)) {
    return series([start, stop, whole(intervalNanos(span) / unit)], inclusive, newColumn(start.type));
  }
  // Calendar steps differ in length: count up to as many as could fit, and drop those past the end.
  const shortest = BigInt(span.months) * SHORTEST_MONTH_NANOS + (intervalNanos({ ...span, months: 0 }) * 23n) / 24n;
  const length = cast(arithmetic('-', stop, start, zone), types.int64, UTC);
  const steps = series([whole(0n), arithmetic('/', length, whole(shortest / unit), zone), whole(1n)], true).plan;
  const time = outputOf(moved(start, scaled(step, steps.column, '*', zone), 1n, zone));
  const operator = shortest > 0n ? (inclusive ? '<=' : '<') : inclusive ? '>=' : '>';
  const plan = filtered({ kind: 'project', input: steps, outputs: [time] }, compare(operator, time.column, stop, zone));
  return { plan, columns: [{ name: 'value', column: time.column }] };
}

function seriesOverloads(inclusive: boolean) {
  const count = family<bigint>('Int64', (type) => type.kind === 'int64', types.int64);
  return [
    tableFunction([count], (stop) => series([whole(0n), stop, whole(1n)], inclusive)),
    tableFunction([int64, int64, optional(int64)], (start, stop, step) =>
      series([start, stop, step ?? whole(1n)], inclusive),
    ),
    tableFunction([timestamp, timestamp, constantOf(interval)], (start, stop, step, context) =>
      timeSeries(start, stop, step, inclusive, context),
    ),
  ];
}

export const tableFunctions: FunctionTable = {
  generate_series: seriesOverloads(true),
  range: seriesOverloads(false),
  unnest: tableFunction([list, many(list)], (first, others) => {
    const outputs = [first, ...others].map((source) => ({ column: newColumn(itemType(source)), source }));
    return {
      plan: { kind: 'unnest', input: ONE_ROW, outputs },
      columns: outputs.map(({ column }) => ({ name: 'unnest', column })),
    };
  }),
};
