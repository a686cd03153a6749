export type TimeUnit = 'second' | 'millisecond' | 'microsecond' | 'nanosecond';

export type IntegerKind = 'int8' | 'int16' | 'int32' | 'int64' | 'uint8' | 'uint16' | 'uint32' | 'uint64';
export type FloatKind = 'float32' | 'float64';
export type PlainKind = IntegerKind | FloatKind | 'null' | 'boolean' | 'string' | 'binary' | 'json' | 'date';

/** Plain data, stored as it is in the catalog and in WAL records. */
export type DataType =
  | { readonly kind: PlainKind }
  | { readonly kind: 'decimal'; readonly precision: number; readonly scale: number }
  | { readonly kind: 'timestamp'; readonly unit: TimeUnit }
  | { readonly kind: 'time'; readonly unit: TimeUnit }
  | { readonly kind: 'duration'; readonly unit: TimeUnit }
  | { readonly kind: 'interval' }
  | { readonly kind: 'list'; readonly item: DataType }
  | { readonly kind: 'struct'; readonly fields: readonly NamedType[] };

export type TimestampType = Extract<DataType, { kind: 'timestamp' }>;

export interface NamedType {
  readonly name: string;
  readonly type: DataType;
}

export const types = {
  null: { kind: 'null' },
  boolean: { kind: 'boolean' },
  int8: { kind: 'int8' },
  int16: { kind: 'int16' },
  int32: { kind: 'int32' },
  int64: { kind: 'int64' },
  uint8: { kind: 'uint8' },
  uint16: { kind: 'uint16' },
  uint32: { kind: 'uint32' },
  uint64: { kind: 'uint64' },
  float32: { kind: 'float32' },
  float64: { kind: 'float64' },
  string: { kind: 'string' },
  binary: { kind: 'binary' },
  json: { kind: 'json' },
  date: { kind: 'date' },
  interval: { kind: 'interval' },
  decimal: (precision: number, scale: number): DataType => ({ kind: 'decimal', precision, scale }),
  timestamp: (unit: TimeUnit): TimestampType => ({ kind: 'timestamp', unit }),
  list: (item: DataType): DataType => ({ kind: 'list', item }),
} as const;

export const MAX_DECIMAL_PRECISION = 38;

/** Coarsest first. */
export const TIME_UNITS: readonly TimeUnit[] = ['second', 'millisecond', 'microsecond', 'nanosecond'];

export const NANOS_PER: Readonly<Record<TimeUnit, bigint>> = {
  second: 1_000_000_000n,
  millisecond: 1_000_000n,
  microsecond: 1_000n,
  nanosecond: 1n,
};

export const FRACTION_DIGITS: Readonly<Record<TimeUnit, number>> = {
  second: 0,
  millisecond: 3,
  microsecond: 6,
  nanosecond: 9,
};

export function isInteger(type: DataType): type is { kind: IntegerKind } {
  return /^u?int\d/.test(type.kind);
}

export function isFloat(type: DataType): type is { kind: FloatKind } {
  return type.kind === 'float32' || type.kind === 'float64';
}

/** Whether a table's column may have this type. */
export function isStorable(type: DataType): boolean {
  return !['null', 'time', 'duration', 'list', 'struct'].includes(type.kind);
}

export function sameType(a: DataType, b: DataType): boolean {
  return a === b || (a.kind === b.kind && typeName(a) === typeName(b));
}

/** GreptimeDB's name for the type, as in `DESC` and the `/v1/sql` reply. */
export function typeName(type: DataType): string {
  switch (type.kind) {
    case 'decimal':
      return `Decimal(${type.precision}, ${type.scale})`;
    case 'timestamp':
    case 'time':
    case 'duration':
      return capitalize(type.kind) + capitalize(type.unit);
    case 'interval':
      return 'IntervalMonthDayNano';
    case 'list':
      return `List<${typeName(type.item)}>`;
    case 'struct':
      return `Struct<${type.fields.map((field) => `${JSON.stringify(field.name)}: ${typeName(field.type)}`).join(', ')}>`;
    default:
      return capitalize(type.kind).replace('Uint', 'UInt');
  }
}

function capitalize(word: string): string {
  return word[0]!.toUpperCase() + word.slice(1);
}
