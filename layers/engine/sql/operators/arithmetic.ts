import { failure } from '../../errors/error.ts';
import { isNumeric } from '../../values/cast.ts';
import {
  type DataType,
  type IntegerKind,
  isInteger,
  MAX_DECIMAL_PRECISION,
  typeName,
  types,
} from '../../values/data-type.ts';
import { parseInterval } from '../../values/interval.ts';
import { bitsOf, decimalValue, integerValue, isUnsigned } from '../../values/number.ts';
import type { TimeZone } from '../../values/time-zone.ts';
import { call, computed, constant, type Expression } from '../plan/expression.ts';
import { nativeCast, raise, raw, type Sql, sql } from '../plan/sql.ts';
import type { ArithmeticOperator } from '../syntax/ast.ts';
import { cast } from './cast.ts';
import { boundedDecimal, commonType, decimalShape, isTemporal } from './coercion.ts';
import { moved, scaled, timeSum } from './time.ts';

export type BitwiseOperator = '&' | '|' | '^' | '<<' | '>>';

const DIVISION_BY_ZERO = 'Division by zero; guard the divisor with nullif(divisor, 0)';
/** How many digits a quotient has beyond those of its dividend, as in Arrow. */
const QUOTIENT_DIGITS = 4;

const OPERATIONS = {
  '+': (a: number, b: number) => a + b,
  '-': (a: number, b: number) => a - b,
  '*': (a: number, b: number) => a * b,
  '/': (a: number, b: number) => a / b,
  '%': (a: number, b: number) => a % b,
};

function exactly(operator: ArithmeticOperator, a: bigint, b: bigint): bigint {
  if (b === 0n && (operator === '/' || operator === '%')) throw failure('EngineExecuteQuery', DIVISION_BY_ZERO);
  return (OPERATIONS[operator] as unknown as (a: bigint, b: bigint) => bigint)(a, b);
}

function overflow(type: DataType, operator: string): never {
  throw failure(
    'EngineExecuteQuery',
    `The result of ${operator} overflows ${typeName(type)}; cast an operand to a wider type`,
  );
}

export function mismatch(operator: string, left: Expression, right: Expression): Error {
  const hint = left.type.kind === 'timestamp' ? "write a span as in INTERVAL '5 minutes'" : 'cast an operand';
  return failure('PlanQuery', `There is no ${typeName(left.type)} ${operator} ${typeName(right.type)}; ${hint}`);
}

/** Integers divide to an integer, and overflow is an error. Floats follow IEEE 754. */
export function arithmetic(
  operator: ArithmeticOperator,
  left: Expression,
  right: Expression,
  zone: TimeZone,
): Expression {
  if (isTemporal(left.type) || isTemporal(right.type)) {
    const result = temporalArithmetic(operator, left, right, zone);
    if (!result) throw mismatch(operator, left, right);
    return result;
  }
  const isNumber = ({ type }: Expression) => isNumeric(type) || type.kind === 'null';
  if (!isNumber(left) || !isNumber(right)) throw mismatch(operator, left, right);
  const common = commonType(left.type, right.type)!;
  const type = common.kind === 'null' ? types.int64 : common;
  if (type.kind === 'decimal') return decimalArithmetic(operator, left, right, zone);
  const operands = [cast(left, type, zone), cast(right, type, zone)] as const;
  if (!isInteger(type)) {
    const round = type.kind === 'float32' ? Math.fround : Number;
    const fold = (a: number, b: number) => round(OPERATIONS[operator](a, b));
    return call(operator, type, operands, ([a, b]) => sql`(${a} ${raw(operator)} ${b})`, { fold });
  }
  const fold = (a: number | bigint, b: number | bigint) =>
    integerValue(type, exactly(operator, BigInt(a), BigInt(b))) ?? overflow(type, operator);
  return call(operator, type, operands, ([a, b]) => exactSql(operator, a, b, operands[1]), { fold });
}

function exactSql(operator: ArithmeticOperator, a: Sql, b: Sql, divisor: Expression): Sql {
  const result = sql`(${a} ${raw(operator === '/' ? '//' : operator)} ${b})`;
  const isSafe = (operator !== '/' && operator !== '%') || (divisor.kind === 'constant' && Number(divisor.value) !== 0);
  return isSafe
    ? result
    : sql`(CASE WHEN ${b} = 0 AND ${a} IS NOT NULL THEN ${raise(DIVISION_BY_ZERO)} ELSE ${result} END)`;
}

function decimalArithmetic(
  operator: ArithmeticOperator,
  left: Expression,
  right: Expression,
  zone: TimeZone,
): Expression {
  const [x, y] = [decimalShape(left.type), decimalShape(right.type)];
  const operands = [
    cast(left, types.decimal(x.precision, x.scale), zone),
    cast(right, types.decimal(y.precision, y.scale), zone),
  ] as const;
  const scale =
    { '*': x.scale + y.scale, '/': Math.min(x.scale + QUOTIENT_DIGITS, MAX_DECIMAL_PRECISION) }[operator as string] ??
    Math.max(x.scale, y.scale);
  if (scale > MAX_DECIMAL_PRECISION) {
    throw failure(
      'PlanQuery',
      `The product has ${scale} decimal places, and a decimal holds ${MAX_DECIMAL_PRECISION}; cast an operand to fewer`,
    );
  }
  const [xWhole, yWhole] = [x.precision - x.scale, y.precision - y.scale];
  const whole =
    { '*': xWhole + yWhole + 1, '/': xWhole + y.scale, '%': Math.min(xWhole, yWhole) }[operator as string] ??
    Math.max(xWhole, yWhole) + 1;
  const type = boundedDecimal(whole + scale, scale);
  const shifts = { '*': [0, 0], '/': [scale - x.scale + y.scale, 0] }[operator as string] ?? [
    scale - x.scale,
    scale - y.scale,
  ];
  const [leftFactor, rightFactor] = shifts.map((digits) => 10n ** BigInt(digits));
  const fold = (a: bigint, b: bigint) =>
    decimalValue(decimalShape(type).precision, exactly(operator, a * leftFactor!, b * rightFactor!)) ??
    overflow(type, operator);
  // DuckDB divides decimals as floats.
  if (operator === '/' || operator === '%') return computed(operator, type, operands, fold);
  // DuckDB keeps narrow operands in 64 bits even where the result needs more.
  const widened = (value: Sql, places: number) => nativeCast(value, boundedDecimal(whole + scale, places));
  return call(
    operator,
    type,
    operands,
    ([a, b]) => nativeCast(sql`${widened(a, x.scale)} ${raw(operator)} ${widened(b, y.scale)}`, type),
    { fold },
  );
}

function temporalArithmetic(
  operator: ArithmeticOperator,
  left: Expression,
  right: Expression,
  zone: TimeZone,
): Expression | undefined {
  const isSpan = ({ type }: Expression) => type.kind === 'interval' || type.kind === 'duration';
  const isFactor = ({ type }: Expression) => isNumeric(type) || type.kind === 'null';
  if (operator === '*' && isFactor(left) && isSpan(right)) return scaled(right, left, operator, zone);
  if (operator === '*' || operator === '/')
    return isSpan(left) && isFactor(right) ? scaled(left, right, operator, zone) : undefined;
  if (operator === '%') return undefined;
  if (left.type.kind === 'date' && isInteger(right.type)) {
    const days = scaled(constant(types.interval, { months: 0, days: 1, nanos: 0n }), right, '*', zone);
    return moved(left, days, operator === '+' ? 1n : -1n, zone);
  }
  // In `now() - '5m'` the text is a span; in `now() - '2024-01-01'` it is a time.
  const isSpanText =
    right.kind === 'constant' &&
    right.type.kind === 'string' &&
    /[a-z]\s*$/i.test(String(right.value)) &&
    parseInterval(String(right.value));
  return timeSum(operator, left, isSpanText ? cast(right, types.interval, zone) : right, zone);
}

export function negated(operand: Expression, zone: TimeZone): Expression {
  const { type } = operand;
  if (type.kind === 'null') return operand;
  if (type.kind === 'interval') return scaled(operand, constant(types.int64, -1n), '*', zone);
  if (isUnsigned(type)) return negated(cast(operand, commonType(type, types.int8)!, zone), zone);
  if (!isNumeric(type) && type.kind !== 'duration')
    throw failure('PlanQuery', `A value of type ${typeName(type)} has no negative`);
  const fold = (value: number | bigint) =>
    isInteger(type) ? (integerValue(type, -BigInt(value)) ?? overflow(type, '-')) : -value;
  return call('negate', type, [operand], ([value]) => sql`(- ${value})`, { fold });
}

export function bitwise(operator: BitwiseOperator, left: Expression, right: Expression, zone: TimeZone): Expression {
  const sides = [left.type, right.type];
  if (!sides.every((side) => isInteger(side) || side.kind === 'null')) throw mismatch(operator, left, right);
  const common = commonType(left.type, right.type)!;
  const type = (isInteger(common) ? common : common.kind === 'null' ? types.int64 : types.uint64) as {
    kind: IntegerKind;
  };
  const operands = [cast(left, type, zone), cast(right, type, zone)] as const;
  if (operator === '^') return call(operator, type, operands, ([a, b]) => sql`xor(${a}, ${b})`);
  if (operator !== '<<') return call(operator, type, operands, ([a, b]) => sql`(${a} ${raw(operator)} ${b})`);
  // DuckDB refuses to shift bits out, or to shift a negative number.
  const bits = bitsOf(type);
  return computed(operator, type, operands, (value: number | bigint, places: number | bigint) => {
    const moved = places < 0 || places >= bits ? 0n : BigInt(value) << BigInt(places);
    return integerValue(type, isUnsigned(type) ? BigInt.asUintN(bits, moved) : BigInt.asIntN(bits, moved))!;
  });
}

export function complement(operand: Expression): Expression {
  if (!isInteger(operand.type) && operand.type.kind !== 'null')
    throw failure('PlanQuery', `~ takes an integer, not ${typeName(operand.type)}`);
  return call('complement', operand.type, [operand], ([value]) => sql`(~ ${value})`);
}
