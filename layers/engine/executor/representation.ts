import type { DataType, PlainKind } from '../values/data-type.ts';
import { decimalText } from '../values/decimal.ts';
import type { Value } from '../values/value.ts';

/**
 * DuckDB's types that take no parameters. Timestamps, times and durations are integers in their own unit,
 * because DuckDB's own types lose nanoseconds in arithmetic and do not compare across units.
 */
export const simpleTypes = {
  null: 'INTEGER',
  boolean: 'BOOLEAN',
  int8: 'TINYINT',
  int16: 'SMALLINT',
  int32: 'INTEGER',
  int64: 'BIGINT',
  uint8: 'UTINYINT',
  uint16: 'USMALLINT',
  uint32: 'UINTEGER',
  uint64: 'UBIGINT',
  float32: 'FLOAT',
  float64: 'DOUBLE',
  string: 'VARCHAR',
  binary: 'BLOB',
  json: 'VARCHAR',
  date: 'DATE',
  timestamp: 'BIGINT',
  time: 'BIGINT',
  duration: 'BIGINT',
} as const satisfies Record<PlainKind | 'timestamp' | 'time' | 'duration', string>;

/** The type that values of `type` have inside DuckDB. */
export function duckdbType(type: DataType): string {
  switch (type.kind) {
    case 'decimal':
      return `DECIMAL(${type.precision},${type.scale})`;
    case 'interval':
      return 'INTERVAL';
    case 'list':
      return `${duckdbType(type.item)}[]`;
    case 'struct':
      return `STRUCT(${type.fields.map((field, index) => `f${index} ${duckdbType(field.type)}`).join(', ')})`;
    default:
      return simpleTypes[type.kind];
  }
}

/** A constant expression for any text. The text travels in hex, so none of its characters can be SQL. */
export function textLiteral(text: string): string {
  return `decode(from_hex('${Buffer.from(text).toString('hex')}'))`;
}

/** A constant expression of exactly `duckdbType(type)`. */
export function literal(type: DataType, value: Value): string {
  if (typeof value === 'string') return textLiteral(value);
  if (value instanceof Uint8Array) return `from_hex('${Buffer.from(value).toString('hex')}')`;
  if (type.kind === 'date' && value !== null) return `(DATE '1970-01-01' + ${value})`;
  return `CAST(${uncast(type, value)} AS ${duckdbType(type)})`;
}

function uncast(type: DataType, value: Exclude<Value, string | Uint8Array>): string {
  if (value === null) return 'NULL';
  if (type.kind === 'decimal') return `'${decimalText(value as bigint, type.scale)}'`;
  if (typeof value !== 'object') return `'${Object.is(value, -0) ? '-0.0' : value}'`;
  if ('months' in value) {
    return `to_months(${value.months}) + to_days(${value.days}) + to_microseconds(${value.nanos / 1000n})`;
  }
  if (type.kind === 'struct') {
    return `{${type.fields.map((field, index) => `f${index}: ${literal(field.type, value[index]!)}`).join(', ')}}`;
  }
  return `[${value.map((item) => literal(type.kind === 'list' ? type.item : type, item)).join(', ')}]`;
}
