import { types } from '../../values/data-type.ts';
import { cast } from '../operators/cast.ts';
import { compare } from '../operators/comparison.ts';
import { choose, coalesce, is } from '../operators/logic.ts';
import { constant } from '../plan/expression.ts';
import { joined, sql } from '../plan/sql.ts';
import { derived, type FunctionTable, sameAsFirst, scalar } from './entry.ts';
import { alike, anything, many } from './parameters.ts';

const firstOfTwo = derived([alike, alike], (value, fallback, { zone }) => coalesce([value, fallback], zone));

export const conditionalFunctions: FunctionTable = {
  coalesce: derived([alike, many(alike)], (first, others, { zone }) => coalesce([first, ...others], zone)),
  ifnull: firstOfTwo,
  nvl: firstOfTwo,
  nvl2: derived([anything, alike, alike], (tested, present, absent, { zone }) =>
    choose([{ when: is(tested, 'null'), result: absent }], present, zone),
  ),
  nullif: derived([alike, alike], (value, unwanted, { zone }) =>
    choose([{ when: compare('=', value, unwanted, zone), result: constant(types.null, null) }], value, zone),
  ),
  if: derived([anything, alike, alike], (test, result, otherwise, { zone }) =>
    choose([{ when: cast(test, types.boolean, zone), result }], otherwise, zone),
  ),
  isnull: derived([anything], (value) => is(value, 'null')),
  greatest: scalar([alike, many(alike)], sameAsFirst, (first, others) => sql`greatest(${joined([first, ...others])})`),
  least: scalar([alike, many(alike)], sameAsFirst, (first, others) => sql`least(${joined([first, ...others])})`),
};
