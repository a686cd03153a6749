import { conversion } from '../values/cast.ts';
import { type DataType, isInteger, NANOS_PER, types } from '../values/data-type.ts';
import { parseExact } from '../values/number.ts';
import { parseTimestamp } from '../values/time-text.ts';
import type { TimeZone } from '../values/time-zone.ts';
import { type TypedValue, typedLiteral } from './binder/literal.ts';
import type { Description } from './session.ts';
import type { Shape } from './statements/statement-table.ts';

const NUMBER = /^-?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

function placeholder(type: DataType): TypedValue {
  return { type, value: null, isPlaceholder: true };
}

/** Binds once to learn the parameters' types, and once more with those, since the columns may depend on them. */
export async function describeStatement(
  count: number,
  declared: readonly (DataType | undefined)[],
  shapeWith: (parameters: readonly (TypedValue | 'unknown')[]) => Promise<Shape>,
): Promise<Description> {
  const stated = Array.from({ length: Math.max(count, declared.length) }, (_, index) => declared[index]);
  const first = await shapeWith(stated.map((type) => (type ? placeholder(type) : 'unknown')));
  const parameters = stated.map((type, index) => type ?? first.parameterTypes?.[index] ?? types.string);
  if (!first.columns || !stated.includes(undefined)) return { parameters, columns: first.columns };
  // Text is only a guess, which the statement may refuse although the real value will do.
  const second = await shapeWith(parameters.map(placeholder)).catch(() => first);
  return { parameters, columns: second.columns };
}

/**
 * Text for a parameter of `type`. Where that type would change the value, or does not hold it, the parameter
 * stays what the same literal would be, so that the statement compares it exactly or says what is wrong.
 */
export function textParameter(text: string, type: DataType, zone: TimeZone): TypedValue {
  const asString = { type: types.string, value: text };
  const asNumber = NUMBER.test(text) ? typedLiteral({ kind: 'number', text }) : undefined;
  if (type.kind === 'timestamp') {
    if (asNumber) return isInteger(asNumber.type) ? typed(asNumber, type, zone) : asNumber;
    const nanos = parseTimestamp(text, zone);
    return nanos !== undefined && nanos % NANOS_PER[type.unit] === 0n ? typed(asString, type, zone) : asString;
  }
  if (type.kind === 'decimal' && (parseExact(text)?.scale ?? 0) > type.scale) return asString;
  const converted = typed(asString, type, zone);
  return converted === asString && isInteger(type) ? (asNumber ?? asString) : converted;
}

function typed(given: TypedValue, type: DataType, zone: TimeZone): TypedValue {
  const value = conversion(given.type, type, zone)?.(given.value!);
  return value === undefined ? given : { type, value };
}
