import { failure } from '../../errors/error.ts';
import { duckdbType } from '../../executor/representation.ts';
import { NANOS_PER_DAY } from '../../values/calendar.ts';
import { conversion, conversionProblem, isNumeric } from '../../values/cast.ts';
import { type DataType, isFloat, isInteger, NANOS_PER, sameType, typeName, types } from '../../values/data-type.ts';
import type { TimeZone } from '../../values/time-zone.ts';
import type { Value } from '../../values/value.ts';
import { call, computed, constant, type Expression } from '../plan/expression.ts';
import { nativeCast, raw, type Sql, sql } from '../plan/sql.ts';
import { commonType } from './coercion.ts';
import { floorQuotient } from './integers.ts';

/** The dialect's `CAST`. With `lenient`, a value that does not convert becomes null. */
export function cast(operand: Expression, to: DataType, zone: TimeZone, lenient = false): Expression {
  const from = operand.type;
  if (sameType(from, to)) return operand;
  if (operand.kind === 'constant') operand.onCast?.(to);
  if (from.kind === 'null' && operand.kind === 'constant') return constant(to, null);
  const convert = conversion(from, to, zone);
  if (!convert) throw failure('PlanQuery', `There is no cast from ${typeName(from)} to ${typeName(to)}`);
  const fold = (value: NonNullable<Value>): Value => {
    const converted = convert(value);
    if (converted === undefined && !lenient) throw failure('EngineExecuteQuery', conversionProblem(from, to, value));
    return converted ?? null;
  };
  const name = lenient ? 'try_cast' : 'cast';
  const body = nativeConversion(from, to, zone, lenient);
  return body
    ? call(name, to, [operand], ([value]) => body(value), { fold })
    : computed(`${name} in ${zone.name}`, to, [operand], fold);
}

/** DuckDB's way to the same result as `conversion`, where it has one. */
function nativeConversion(
  from: DataType,
  to: DataType,
  zone: TimeZone,
  lenient: boolean,
): ((value: Sql) => Sql) | undefined {
  const plain = (value: Sql) => sql`${raw(lenient ? 'TRY_CAST' : 'CAST')}(${value} AS ${raw(duckdbType(to))})`;
  const isCount = (type: DataType) => isInteger(type) || 'unit' in type;
  if (from.kind === 'null') return () => nativeCast(raw('NULL'), to);
  if ('unit' in from && 'unit' in to) {
    if (from.kind !== to.kind || lenient) return undefined;
    const [size, target] = [NANOS_PER[from.unit], NANOS_PER[to.unit]];
    return (value) => (size > target ? sql`(${value} * ${size / target})` : floorQuotient(value, target / size));
  }
  if (from.kind === 'timestamp' && to.kind === 'date' && zone.fixedOffset === 0 && !lenient) {
    const day = NANOS_PER_DAY / NANOS_PER[from.unit];
    return (value) => sql`(DATE '1970-01-01' + ${nativeCast(floorQuotient(value, day), types.int32)})`;
  }
  if (from.kind === 'float64' && to.kind === 'float32') {
    return (value) => sql`coalesce(TRY_CAST(${value} AS FLOAT), CAST(${value} * CAST('inf' AS DOUBLE) AS FLOAT))`;
  }
  // DuckDB rounds to an integer, where Arrow drops the fraction.
  if (isCount(to) && (isFloat(from) || from.kind === 'decimal')) return (value) => plain(sql`trunc(${value})`);
  if (to.kind === 'string')
    return isInteger(from) || from.kind === 'boolean' || from.kind === 'json' ? plain : undefined;
  if (to.kind === 'binary') return isInteger(from) ? undefined : (value) => sql`encode(${value})`;
  if (to.kind === 'decimal') return isCount(from) || from.kind === 'decimal' ? plain : undefined;
  const isNumber = (type: DataType) => isCount(type) || isNumeric(type) || type.kind === 'boolean';
  return isNumber(from) && isNumber(to) ? plain : undefined;
}

/** The one type for values that `what` puts in one place. */
export function commonTypeOf(all: readonly DataType[], what: string): DataType {
  return all.reduce((a, b) => {
    const common = commonType(a, b);
    if (common) return common;
    throw failure('PlanQuery', `${what} cannot mix ${typeName(a)} with ${typeName(b)}; cast one to the other`);
  }, types.null);
}

export function unify(operands: readonly Expression[], zone: TimeZone, what: string): Expression[] {
  const type = commonTypeOf(
    operands.map((operand) => operand.type),
    what,
  );
  return operands.map((operand) => cast(operand, type, zone));
}
