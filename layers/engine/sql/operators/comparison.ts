import { failure } from '../../errors/error.ts';
import { conversion, isNumeric } from '../../values/cast.ts';
import { type DataType, isInteger, NANOS_PER, sameType, typeName, types } from '../../values/data-type.ts';
import { parseDouble } from '../../values/number.ts';
import type { TimeZone } from '../../values/time-zone.ts';
import { call, constant, type Expression } from '../plan/expression.ts';
import { MIRRORED } from '../plan/predicates.ts';
import { joined, raw, sql } from '../plan/sql.ts';
import type { ComparisonOperator } from '../syntax/ast.ts';
import { cast, commonTypeOf } from './cast.ts';
import { commonType } from './coercion.ts';
import { divided } from './integers.ts';
import { logical } from './logic.ts';

export type Comparator = ComparisonOperator | 'is distinct from' | 'is not distinct from';

/** NaN equals itself and is greater than every other number, as upstream has it. */
export function compare(operator: Comparator, left: Expression, right: Expression, zone: TimeZone): Expression {
  const operands = comparable(operator, adapted(left, right, zone), adapted(right, left, zone), zone);
  return call(operator, types.boolean, operands, ([a, b]) => sql`(${a} ${raw(operator.toUpperCase())} ${b})`);
}

export function inList(operand: Expression, items: readonly Expression[], zone: TimeZone): Expression {
  const adaptedItems = items.map((item) => adapted(item, operand, zone));
  if (items.length === 0) return constant(types.boolean, false);
  if (
    items.length === 1 ||
    (items.length < 100 && adaptedItems.some((item) => !sameType(item.type, operand.type) && item.type.kind !== 'null'))
  ) {
    return logical(
      'or',
      items.map((item) => compare('=', operand, item, zone)),
    );
  }
  const all = [operand, ...adaptedItems];
  const type = commonTypeOf(
    all.map((each) => each.type),
    'IN',
  );
  const operands = all.map((each) => cast(each, type, zone));
  return call('in', types.boolean, operands, (holes) => sql`(${holes[0]!} IN (${joined(holes.slice(1))}))`);
}

/**
 * A constant takes the other side's type where that changes no answer. The other side then needs no cast,
 * and can prune a scan.
 */
function adapted(operand: Expression, other: Expression, zone: TimeZone): Expression {
  const target = other.type;
  if (operand.kind !== 'constant' || operand.value === null || sameType(operand.type, target)) return operand;
  const { type, value } = operand;
  if (type.kind === 'string') {
    if (target.kind === 'timestamp' || target.kind === 'date') return adaptedTime(operand, other, zone);
    if (!isNumeric(target)) return operand;
    const isFraction =
      isInteger(target) &&
      conversion(type, target, zone)!(value) === undefined &&
      parseDouble(value as string) !== undefined;
    const asText = target.kind === 'decimal' ? conversion(type, types.float64, zone)!(value) : undefined;
    const number = cast(operand, isFraction ? types.float64 : target, zone);
    const isRounded =
      asText !== undefined &&
      number.kind === 'constant' &&
      conversion(target, types.float64, zone)!(number.value!) !== asText;
    return isRounded ? cast(operand, types.float64, zone) : number;
  }
  // MySQL's drivers write a boolean as 0 or 1.
  if (target.kind === 'boolean' && other.kind !== 'constant' && (value === 0n || value === 1n) && isInteger(type))
    return constant(target, value === 1n);
  // The literal 0.1 is meant to equal a FLOAT that was stored as 0.1, although the two differ as doubles.
  if (target.kind === 'float32' && type.kind === 'float64' && Number.isFinite(Math.fround(value as number)))
    return cast(operand, target, zone);
  if (target.kind === 'timestamp' && type.kind === 'float64' && Number.isInteger(value))
    return cast(operand, target, zone);
  const isSameFamily =
    (isNumeric(type) && isNumeric(target)) || (type.kind === 'timestamp' && target.kind === 'timestamp');
  return (isSameFamily && other.kind !== 'constant' && exactly(operand, target, zone)) || operand;
}

function adaptedTime(text: Expression, other: Expression, zone: TimeZone): Expression {
  const precise = cast(text, types.timestamp('nanosecond'), zone, true);
  const isInRange = precise.kind === 'constant' && precise.value !== null;
  return isInRange ? (exactly(precise, other.type, zone) ?? precise) : cast(text, other.type, zone);
}

function exactly(operand: Expression, target: DataType, zone: TimeZone): Expression | undefined {
  const there = cast(operand, target, zone, true);
  const back = cast(there, operand.type, zone, true);
  return back.kind === 'constant' && operand.kind === 'constant' && back.value === operand.value ? there : undefined;
}

function comparable(
  operator: Comparator,
  left: Expression,
  right: Expression,
  zone: TimeZone,
): readonly [Expression, Expression] {
  const [a, b] = [left.type, right.type];
  if (
    a.kind === 'timestamp' &&
    b.kind === 'timestamp' &&
    a.unit !== b.unit &&
    ['<', '<=', '>', '>='].includes(operator)
  ) {
    // Rounding the finer side gives the same answer, and cannot overflow as scaling up the coarser one can.
    const ratio = NANOS_PER[a.unit] / NANOS_PER[b.unit];
    if (ratio > 0n) return [left, divided(right, ratio, a, operator === '<' || operator === '>=' ? 'up' : 'down')];
    const [coarse, rounded] = comparable(MIRRORED[operator as ComparisonOperator], right, left, zone);
    if (right.kind !== 'constant' || !exactly(right, a, zone)) return [rounded, coarse];
  }
  const type = commonType(a, b);
  if (!type) throw failure('PlanQuery', `Cannot compare ${typeName(a)} with ${typeName(b)}; cast one to the other`);
  return [cast(left, type, zone), cast(right, type, zone)];
}
