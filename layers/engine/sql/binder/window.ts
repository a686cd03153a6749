import { failure } from '../../errors/error.ts';
import { literal } from '../../executor/representation.ts';
import { isNumeric } from '../../values/cast.ts';
import { type DataType, isInteger, NANOS_PER, typeName, types } from '../../values/data-type.ts';
import { intervalNanos } from '../../values/interval.ts';
import type { Interval } from '../../values/value.ts';
import { cast } from '../operators/cast.ts';
import type { Ordering, Window } from '../plan/expression.ts';
import type * as ast from '../syntax/ast.ts';
import { bindOrderings } from './call.ts';
import { bindExpression, zoneOf } from './expression.ts';
import type { Scope } from './scope.ts';

/** `window` with what it takes from the named windows that it extends. */
export function completed(window: ast.Window, named: Scope['windows']): ast.Window {
  const seen = new Set<string>();
  let result = window;
  for (let name = window.base; name !== undefined; name = result.base) {
    const base = seen.has(name) ? undefined : named?.get(name);
    if (!base) throw failure('PlanQuery', `There is no window "${name}"; define it with WINDOW ${name} AS (...)`);
    seen.add(name);
    result = {
      base: base.base,
      partitionBy: result.partitionBy.length > 0 ? result.partitionBy : base.partitionBy,
      orderBy: result.orderBy.length > 0 ? result.orderBy : base.orderBy,
      frame: result.frame ?? base.frame,
    };
  }
  return result;
}

export function bindWindow(written: ast.Window, outer: Scope): Window {
  const window = completed(written, outer.windows);
  // A window cannot be defined in terms of itself.
  const scope = { ...outer, windows: undefined };
  const partitionBy = window.partitionBy.map((key) => bindExpression(key, scope));
  const orderBy = bindOrderings(window.orderBy, scope);
  return { partitionBy, orderBy, frame: window.frame ? frameSql(window.frame, orderBy, scope) : '' };
}

const SIDES = { preceding: -1, current: 0, following: 1 };

function frameSql({ units, start, end }: ast.Frame, orderBy: readonly Ordering[], scope: Scope): string {
  const isEndless = (bound: ast.FrameBound, side: string) => bound.side === side && !bound.offset;
  if (SIDES[start.side] > SIDES[end.side] || isEndless(start, 'following') || isEndless(end, 'preceding')) {
    throw failure('PlanQuery', "A window's frame cannot start after it ends");
  }
  const boundSql = ({ side, offset }: ast.FrameBound) => {
    if (side === 'current') return 'CURRENT ROW';
    if (!offset) return `UNBOUNDED ${side.toUpperCase()}`;
    if (units === 'range' && orderBy.length !== 1)
      throw failure('PlanQuery', 'A RANGE frame with an offset needs exactly one ORDER BY expression');
    return `${offsetSql(offset, units === 'range' ? orderBy[0]!.expression.type : types.int64, scope)} ${side.toUpperCase()}`;
  };
  return `${units.toUpperCase()} BETWEEN ${boundSql(start)} AND ${boundSql(end)}`;
}

function offsetSql(node: ast.Expression, key: DataType, scope: Scope): string {
  const written = bindExpression(node, scope);
  const isCount = isNumeric(key) || isInteger(written.type);
  if (!isNumeric(key) && !('unit' in key) && key.kind !== 'date')
    throw failure('PlanQuery', `A frame cannot be measured along values of type ${typeName(key)}`);
  const countType = key.kind === 'date' ? types.int32 : isNumeric(key) && !isInteger(key) ? key : types.int64;
  const offset = cast(written, isCount ? countType : types.interval, zoneOf(scope));
  if (offset.kind !== 'constant' || offset.value === null)
    throw failure('PlanQuery', "A frame's offset has to be a constant");
  const size = isCount ? (offset.value as number | bigint) : intervalNanos(offset.value as Interval);
  if (!(size >= 0)) throw failure('PlanQuery', "A frame's offset cannot be negative");
  if (isCount || !('unit' in key)) return literal(offset.type, offset.value);
  if ((offset.value as Interval).months !== 0)
    throw failure('PlanQuery', "Months differ in length; give a frame's offset in days");
  return literal(types.int64, (size as bigint) / NANOS_PER[key.unit]);
}
