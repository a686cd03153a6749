import { failure } from '../../errors/error.ts';
import { type DataType, MAX_DECIMAL_PRECISION, typeName, types } from '../../values/data-type.ts';
import { decimalValue } from '../../values/number.ts';
import { boundedDecimal, decimalShape } from '../operators/coercion.ts';
import { call, computed, constant, type Expression } from '../plan/expression.ts';
import { nativeCast, raw, sql } from '../plan/sql.ts';
import { derived, type FunctionTable, sameAsFirst, scalar } from './entry.ts';
import { float } from './math.ts';
import { int32, optional, type Parameter } from './parameters.ts';

type Mode = 'round' | 'trunc';

const fractional: Parameter = {
  description: 'a number',
  accept: (argument) => (argument.type.kind === 'decimal' ? argument.type : float.accept(argument)),
};

/** A constant number of places shortens the scale. Rounding up can need one more digit. */
function decimalResult(type: DataType, places: number | undefined): DataType {
  const { precision, scale } = decimalShape(type);
  const kept = Math.min(scale, Math.max(places ?? scale, 0));
  return boundedDecimal(precision - scale + kept + 1, kept);
}

function decimalToPlaces(mode: Mode, x: Expression, places: Expression): Expression {
  const known = places.kind === 'constant' && places.value !== null ? Number(places.value) : undefined;
  const type = decimalResult(x.type, known);
  const [from, to] = [decimalShape(x.type), decimalShape(type)];
  // DuckDB takes only a constant, and loses a carry into a new digit when it rounds to tens.
  if (known !== undefined && known >= 0) {
    return call(mode, type, [x], ([digits]) => nativeCast(sql`${raw(mode)}(${digits}, ${to.scale})`, type));
  }
  return computed(mode, type, [x, places], (unscaled: bigint, wanted: number) => {
    const step = 10n ** BigInt(Math.min(Math.max(from.scale - wanted, 0), MAX_DECIMAL_PRECISION + 1));
    const half = mode === 'round' ? step / 2n : 0n;
    const rounded = ((unscaled < 0n ? unscaled - half : unscaled + half) / step) * step;
    const result = decimalValue(to.precision, rounded / 10n ** BigInt(from.scale - to.scale));
    if (result !== undefined) return result;
    throw failure('EngineExecuteQuery', `The result of ${mode} overflows ${typeName(type)}; cast the number to DOUBLE`);
  });
}

function toPlaces(mode: Mode) {
  return derived([fractional, optional(int32)], (x, places = constant(types.int32, 0)) =>
    x.type.kind === 'decimal'
      ? decimalToPlaces(mode, x, places)
      : call(mode, x.type, [x, places], ([number, count]) => sql`${raw(mode)}(${number}, ${count})`),
  );
}

const ceil = scalar([fractional], sameAsFirst, (x) => sql`ceil(${x})`);

export const roundingFunctions: FunctionTable = {
  ceil,
  ceiling: ceil,
  floor: scalar([fractional], sameAsFirst, (x) => sql`floor(${x})`),
  round: toPlaces('round'),
  trunc: toPlaces('trunc'),
};
