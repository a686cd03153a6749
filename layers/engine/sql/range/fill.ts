import { failure } from '../../errors/error.ts';
import { conversion, isNumeric } from '../../values/cast.ts';
import { type DataType, isFloat, typeName, types } from '../../values/data-type.ts';
import { UTC } from '../../values/time-zone.ts';
import { cast } from '../operators/cast.ts';
import { coalesce } from '../operators/logic.ts';
import { type Column, call, constant, type Expression } from '../plan/expression.ts';
import { extended, type Output, outputOf, type Plan } from '../plan/plan.ts';
import { argumentAt, native, nativeCast, refuse, sql } from '../plan/sql.ts';
import type { Fill } from '../syntax/ast.ts';
import { withSteps } from './steps.ts';

/** Of one series. More is a mistake in the step, or a stray time. */
const MAX_GAP = 10_000_000n;

export interface Filling {
  /** The aggregate as it was computed. */
  readonly value: Column;
  readonly fill: Fill | undefined;
  /** Where it goes, with its nulls filled. */
  readonly result: Column;
}

/** Rows are one for each `keys` and `slot`, and slots are `step` apart. */
interface Grid {
  readonly keys: readonly Column[];
  readonly slot: Column;
  readonly step: bigint;
}

export function filledType(type: DataType, fill: Fill | undefined): DataType {
  if (fill?.kind !== 'linear' || isFloat(type)) return type;
  if (isNumeric(type)) return types.float64;
  throw failure('PlanQuery', `FILL LINEAR needs numbers, not ${typeName(type)}; use FILL PREV`);
}

/** The `distance`-th nearest value of the same series that is not null, before or after each row. */
function neighbour(direction: 'lag' | 'lead', value: Expression, distance: number, { keys, slot }: Grid): Output {
  const over = { partitionBy: keys, orderBy: [{ expression: slot, descending: false, nullsFirst: false }], frame: '' };
  const body = native(direction, argumentAt(0), sql`${distance}`);
  return outputOf({
    kind: 'aggregate',
    name: direction,
    type: value.type,
    args: [value],
    body,
    over,
    ignoreNulls: true,
  });
}

/** Any FILL, even FILL NULL, adds the empty windows between a series' first and last. */
export function withFills(input: Plan, sparse: Grid, fillings: readonly Filling[]): { plan: Plan; slot: Column } {
  if (fillings.every(({ fill }) => !fill)) {
    return {
      plan: extended(
        input,
        fillings.map(({ value, result }) => ({ column: result, source: value })),
      ),
      slot: sparse.slot,
    };
  }
  const next = neighbour('lead', sparse.slot, 1, sparse);
  const { step } = sparse;
  const tooLong = refuse(
    `FILL would add more than ${MAX_GAP} windows in one gap; narrow the time range or use a longer ALIGN`,
  );
  const { plan: dense, slot } = withSteps(
    { kind: 'window', input, outputs: [next] },
    {
      list: (from, to, stride) =>
        sql`(CASE WHEN (${to} - ${from}) // ${step} > ${MAX_GAP} THEN ${tooLong} ELSE range(${from}, ${to}, ${stride}) END)`,
      from: sparse.slot,
      to: call(
        'gapEnd',
        sparse.slot.type,
        [sparse.slot, next.column],
        ([own, following]) => sql`coalesce(${following}, ${own} + 1)`,
      ),
      step,
      most: MAX_GAP,
    },
  );
  const grid = { ...sparse, slot };
  const windows: Output[] = [];
  const near: Near = (direction, value, distance) => {
    windows.push(neighbour(direction, value, distance, grid));
    return windows.at(-1)!.column;
  };
  const results = fillings.map(({ value, fill, result }): Output => {
    const own = call(
      'own',
      value.type,
      [grid.slot, sparse.slot, value],
      ([slot, source, held]) => sql`(CASE WHEN ${slot} = ${source} THEN ${held} END)`,
    );
    return { column: result, source: filled(cast(own, result.type, UTC), fill, grid.slot, near) };
  });
  return { plan: extended({ kind: 'window', input: dense, outputs: windows }, results), slot: grid.slot };
}

type Near = (direction: 'lag' | 'lead', value: Expression, distance: number) => Column;

function filled(value: Expression, fill: Fill | undefined, slot: Column, near: Near): Expression {
  switch (fill?.kind) {
    case 'prev':
      return coalesce([value, near('lag', value, 1)], UTC);
    case 'linear':
      return interpolated(value, slot, near);
    case 'value': {
      const given = conversion(types.string, value.type, UTC)?.(fill.text);
      if (given === undefined)
        throw failure('PlanQuery', `FILL ${fill.text} is not a value of the aggregate's type, ${typeName(value.type)}`);
      return coalesce([value, constant(value.type, given)], UTC);
    }
    default:
      return value;
  }
}

/** On the line through the nearest value on each side; at an end, through the nearest two; else the only value. */
function interpolated(value: Expression, slot: Column, near: Near): Expression {
  const timeOfValue = call(
    'known',
    slot.type,
    [value, slot],
    ([held, at]) => sql`(CASE WHEN ${held} IS NOT NULL THEN ${at} END)`,
  );
  const point = (direction: 'lag' | 'lead', distance: number) =>
    [near(direction, timeOfValue, distance), near(direction, value, distance)] as const;
  const line = (from: readonly [Column, Column], to: readonly [Column, Column]) =>
    call('line', value.type, [slot, ...from, ...to], ([x, x0, y0, x1, y1]) =>
      nativeCast(sql`${y0} + (${y1} - ${y0}) * (CAST(${x} - ${x0} AS DOUBLE) / (${x1} - ${x0}))`, value.type),
    );
  const [before, after] = [point('lag', 1), point('lead', 1)];
  return coalesce(
    [value, line(before, after), line(point('lag', 2), before), line(after, point('lead', 2)), before[1], after[1]],
    UTC,
  );
}
