import { failure } from '../../errors/error.ts';
import { conversion, conversionProblem, isNumeric } from '../../values/cast.ts';
import { type DataType, isFloat, typeName, types } from '../../values/data-type.ts';
import { parseExact, rescale } from '../../values/number.ts';
import type { TimeZone } from '../../values/time-zone.ts';
import type { Value } from '../../values/value.ts';
import type { Expression, Literal } from '../syntax/ast.ts';

export interface TypedValue {
  readonly type: DataType;
  readonly value: Value;
  /** Set on the null that stands for a parameter while its statement is described. */
  readonly isPlaceholder?: true;
}

export function isLiteral(expression: Expression): expression is Literal {
  return ['number', 'string', 'null', 'boolean', 'bytes'].includes(expression.kind);
}

/** A literal in its own type. A number is `Int64` if it can be, then `UInt64`, then `Float64`. */
export function typedLiteral(literal: Literal): TypedValue {
  switch (literal.kind) {
    case 'null':
      return { type: types.null, value: null };
    case 'number': {
      const integer = /^-?\d{1,20}$/.test(literal.text) ? BigInt(literal.text) : undefined;
      if (integer !== undefined && BigInt.asIntN(64, integer) === integer) return { type: types.int64, value: integer };
      if (integer !== undefined && BigInt.asUintN(64, integer) === integer)
        return { type: types.uint64, value: integer };
      return { type: types.float64, value: Number(literal.text) };
    }
    case 'bytes':
      return { type: types.binary, value: literal.value };
    default:
      return { type: types[literal.kind], value: literal.value };
  }
}

/** What a literal is cast from. A number that is to be a decimal keeps the digits that a float would lose. */
export function literalFor(literal: Literal, target: DataType): TypedValue {
  if (literal.kind === 'number' && target.kind === 'decimal') return { type: types.string, value: literal.text };
  return typedLiteral(literal);
}

/**
 * A literal as a value for a column of `type`: what `CAST` gives, except that a fraction is refused where
 * `CAST` would drop it, and a number that is too large for a float where `CAST` would give an infinity.
 */
export function literalValue(literal: Literal, type: DataType, zone: TimeZone): Value {
  const { type: from, value } = literalFor(literal, type);
  if (value === null) return null;
  const convert = conversion(from, type, zone);
  if (!convert)
    throw failure(
      'InvalidArguments',
      `Expected a value of type ${typeName(type)}, but found one of type ${typeName(from)}`,
    );
  const converted = convert(value);
  const overflows = literal.kind === 'number' && isFloat(type) && !Number.isFinite(converted);
  if (converted === undefined || overflows) {
    const isMismatch = literal.kind === 'string' && (isNumeric(type) || type.kind === 'boolean');
    throw failure(isMismatch ? 'InvalidArguments' : 'InvalidSyntax', conversionProblem(from, type, value));
  }
  if (literal.kind !== 'number' || from.kind !== 'float64' || isFloat(type) || type.kind === 'string') return converted;
  // The text decides, since a float cannot tell 2^53 + 1 from its neighbours.
  const exact = parseExact(literal.text);
  const whole = exact && rescale(exact, 0);
  if (exact && rescale({ unscaled: whole!, scale: 0 }, exact.scale) === exact.unscaled) {
    const integer = conversion(types.decimal(38, 0), type, zone)?.(whole!);
    if (integer !== undefined) return integer;
  }
  throw failure(
    'InvalidSyntax',
    `Cannot store ${literal.text} as ${typeName(type)} without changing it; round it or use CAST`,
  );
}
