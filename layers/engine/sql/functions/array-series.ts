import { failure } from '../../errors/error.ts';
import { NANOS_PER_DAY } from '../../values/calendar.ts';
import { types } from '../../values/data-type.ts';
import { addInterval, intervalNanos } from '../../values/interval.ts';
import { type TimeZone, UTC } from '../../values/time-zone.ts';
import type { Interval } from '../../values/value.ts';
import { raise, type Sql, sql } from '../plan/sql.ts';
import { limited, MAX_MADE_ITEMS } from './array-entry.ts';
import { type FunctionTable, javascript, scalar } from './entry.ts';
import { date, fixed, int64, interval, optional } from './parameters.ts';

const ZERO_STEP = 'The step of a series cannot be zero';

const instant = fixed<bigint>(types.timestamp('nanosecond'), ({ type }) => ['string', 'date'].includes(type.kind));

function integers(start: Sql, stop: Sql, step: Sql, inclusive: boolean): Sql {
  const made = sql`${inclusive ? sql`generate_series` : sql`range`}(${start}, ${stop}, ${step})`;
  const length = sql`(CAST(${stop} AS DOUBLE) - ${start}) / ${step}`;
  return sql`CASE WHEN ${step} = 0 THEN ${raise(ZERO_STEP)} ELSE ${limited(length, made)} END`;
}

/** Each is a multiple of the step from the start, so that a short month does not pull the later ones back. */
function times(start: bigint, stop: bigint, step: Interval, inclusive: boolean, zone: TimeZone): bigint[] {
  const at = (count: number) =>
    addInterval(
      start,
      { months: step.months * count, days: step.days * count, nanos: step.nanos * BigInt(count) },
      zone,
    );
  if (at(1) === start) throw failure('EngineExecuteQuery', ZERO_STEP);
  const direction = at(1) > start ? 1n : -1n;
  const found: bigint[] = [];
  for (let time = start; (stop - time) * direction >= (inclusive ? 0n : 1n); time = at(found.length)) {
    if (found.push(time) > MAX_MADE_ITEMS) {
      throw failure(
        'RuntimeResourcesExhausted',
        `A series in a list has at most ${MAX_MADE_ITEMS} items; call it in FROM`,
      );
    }
  }
  return found;
}

function seriesOverloads(inclusive: boolean) {
  const integerList = types.list(types.int64);
  return [
    scalar([int64], integerList, (stop) => integers(sql`0`, stop, sql`1`, inclusive)),
    javascript([date, date, interval], types.list(types.date), (start, stop, step) => {
      if (intervalNanos({ ...step, months: 0 }) % NANOS_PER_DAY !== 0n) {
        throw failure('EngineExecuteQuery', 'A series of dates steps by whole days; cast them to timestamps');
      }
      const found = times(BigInt(start) * NANOS_PER_DAY, BigInt(stop) * NANOS_PER_DAY, step, inclusive, UTC);
      return found.map((time) => Number(time / NANOS_PER_DAY));
    }),
    javascript([instant, instant, interval], types.list(instant.type), (start, stop, step, { zone }) =>
      times(start, stop, step, inclusive, zone),
    ),
    scalar([int64, int64, optional(int64)], integerList, (start, stop, step) =>
      integers(start, stop, step ?? sql`1`, inclusive),
    ),
  ];
}

/** Outside `FROM`, these give a list. */
export const arraySeriesFunctions: FunctionTable = {
  generate_series: seriesOverloads(true),
  range: seriesOverloads(false),
};
