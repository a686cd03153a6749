import { counterparts, isNumeric } from '../../values/cast.ts';
import {
  type DataType,
  isFloat,
  isInteger,
  MAX_DECIMAL_PRECISION,
  NANOS_PER,
  sameType,
  type TimeUnit,
  types,
} from '../../values/data-type.ts';
import { bitsOf, isUnsigned } from '../../values/number.ts';

export interface DecimalShape {
  readonly precision: number;
  readonly scale: number;
}

const INTEGER_DIGITS = new Map([
  [8, 3],
  [16, 5],
  [32, 10],
  [64, 20],
]);

/** The decimal that holds every value of a decimal or integer type. */
export function decimalShape(type: DataType): DecimalShape {
  return type.kind === 'decimal'
    ? type
    : { precision: isInteger(type) ? INTEGER_DIGITS.get(bitsOf(type))! : 1, scale: 0 };
}

export function boundedDecimal(precision: number, scale: number): DataType {
  return types.decimal(Math.min(precision, MAX_DECIMAL_PRECISION), Math.min(scale, MAX_DECIMAL_PRECISION));
}

function finerUnit(a: TimeUnit, b: TimeUnit): TimeUnit {
  return NANOS_PER[a] < NANOS_PER[b] ? a : b;
}

export function isTemporal(type: DataType): boolean {
  return ['timestamp', 'date', 'time', 'duration', 'interval'].includes(type.kind);
}

/** The type in which values of both types are compared or share a column, as in DataFusion. */
export function commonType(a: DataType, b: DataType): DataType | undefined {
  if (sameType(a, b)) return a;
  if (isNumeric(a) && isNumeric(b)) return commonNumber(a, b);
  if (a.kind === b.kind && 'unit' in a && 'unit' in b) return { ...a, unit: finerUnit(a.unit, b.unit) };
  if (a.kind === 'list' && b.kind === 'list') {
    const item = commonType(a.item, b.item);
    return item && types.list(item);
  }
  if (a.kind === 'struct' && b.kind === 'struct' && a.fields.length === b.fields.length) {
    const places = counterparts(a.fields, b.fields);
    const fields = a.fields.map(({ name, type }, index) => ({
      name,
      type: commonType(type, b.fields[places[index]!]!.type)!,
    }));
    return fields.every((field) => field.type) ? { kind: 'struct', fields } : undefined;
  }
  return absorbs(a, b) ? a : absorbs(b, a) ? b : undefined;
}

function absorbs(wider: DataType, other: DataType): boolean {
  if (other.kind === 'null') return true;
  if (other.kind === 'string') return isTemporal(wider) || ['binary', 'boolean', 'list'].includes(wider.kind);
  if (wider.kind === 'string') return isNumeric(other) || other.kind === 'json';
  if (isInteger(other)) return isTemporal(wider) && wider.kind !== 'interval';
  return (
    (wider.kind === 'timestamp' && other.kind === 'date') || (wider.kind === 'interval' && other.kind === 'duration')
  );
}

function commonNumber(a: DataType, b: DataType): DataType {
  const isDecimal = a.kind === 'decimal' || b.kind === 'decimal';
  if (isFloat(a) || isFloat(b))
    return isDecimal || a.kind === 'float64' || b.kind === 'float64' ? types.float64 : types.float32;
  if (isInteger(a) && isInteger(b)) {
    if (isUnsigned(a) === isUnsigned(b)) return bitsOf(a) > bitsOf(b) ? a : b;
    const bits = Math.max(...[a, b].map((type) => bitsOf(type) * (isUnsigned(type) ? 2 : 1)));
    if (bits <= 64) return types[`int${bits as 16 | 32 | 64}`];
  }
  const [x, y] = [decimalShape(a), decimalShape(b)];
  const scale = Math.max(x.scale, y.scale);
  return boundedDecimal(Math.max(x.precision - x.scale, y.precision - y.scale) + scale, scale);
}
