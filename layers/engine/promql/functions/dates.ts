import {
  type CivilDate,
  civilOf,
  daysInMonth,
  daysOf,
  modulo,
  SECONDS_PER_DAY,
  weekdayOf,
} from '../../values/calendar.ts';
import { timeAt } from '../evaluation/scope.ts';
import { selectInstants } from '../evaluation/selectors.ts';
import { mapSamples } from '../evaluation/series.ts';
import { type Expression, unwrap } from '../syntax/ast.ts';
import { type FunctionDefinition, type FunctionTable, vectorFunction } from './table.ts';

const NOW: Expression = { kind: 'call', name: 'vector', args: [{ kind: 'call', name: 'time', args: [] }] };

/** A function of whole seconds since 1970, in UTC. Without an argument it takes the time of each step. */
function ofSeconds(part: (seconds: number) => number): FunctionDefinition {
  const change = (value: number) => (Number.isFinite(value) ? part(Math.trunc(value)) : Number.NaN);
  return vectorFunction(
    ['instant vector'],
    async (scope, [vector = NOW]) => mapSamples(scope, await scope.vector(vector), change),
    { least: 0 },
  );
}

function ofDate(part: (date: CivilDate, days: number) => number): FunctionDefinition {
  return ofSeconds((seconds) => {
    const days = Math.floor(seconds / SECONDS_PER_DAY);
    return part(civilOf(days), days);
  });
}

export const dateFunctions: FunctionTable = {
  minute: ofSeconds((seconds) => modulo(Math.floor(seconds / 60), 60)),
  hour: ofSeconds((seconds) => modulo(Math.floor(seconds / 3600), 24)),
  day_of_week: ofDate((_, days) => weekdayOf(days)),
  day_of_month: ofDate(({ day }) => day),
  day_of_year: ofDate(({ year }, days) => days - daysOf(year, 1, 1) + 1),
  days_in_month: ofDate(({ year, month }) => daysInMonth(year, month)),
  month: ofDate(({ month }) => month),
  year: ofDate(({ year }) => year),
  timestamp: vectorFunction(['instant vector'], async (scope, [vector]) => {
    const inner = unwrap(vector!);
    // Only a selector's samples have times of their own.
    if (inner.kind === 'selector') return selectInstants(scope, inner, 'time');
    return mapSamples(scope, await scope.vector(inner), (_, step) => timeAt(scope.grid, step) / 1000);
  }),
};
