import { duckdbType } from '../../executor/representation.ts';
import { type DataType, isFloat, isInteger, NANOS_PER, type TimeUnit } from '../../values/data-type.ts';

/** DuckDB expressions between a column as Parquet stores it and as queries see it. */

const TIMESTAMPS: Record<TimeUnit, { load(sql: string): string; native(sql: string): string }> = {
  second: { load: (sql) => `(epoch_ms(${sql}) // 1000)`, native: (sql) => `make_timestamp_ms((${sql}) * 1000)` },
  millisecond: { load: (sql) => `epoch_ms(${sql})`, native: (sql) => `make_timestamp_ms(${sql})` },
  microsecond: { load: (sql) => `epoch_us(${sql})`, native: (sql) => `make_timestamp(${sql})` },
  nanosecond: { load: (sql) => `epoch_ns(${sql})`, native: (sql) => `make_timestamp_ns(${sql})` },
};

/** The type as which DuckDB reads the stored column. */
export function storedType(type: DataType): string {
  if (type.kind === 'timestamp') return type.unit === 'nanosecond' ? 'TIMESTAMP_NS' : 'TIMESTAMP';
  return type.kind === 'interval' ? 'VARCHAR' : duckdbType(type);
}

export function loadStored(type: DataType, sql: string): string {
  if (type.kind === 'timestamp') return TIMESTAMPS[type.unit].load(sql);
  return type.kind === 'interval' ? `CAST(${sql} AS INTERVAL)` : sql;
}

/** A time as `storedType`, which lets a filter on it skip row groups. */
export function storedTime(unit: TimeUnit, time: bigint): string {
  return TIMESTAMPS[unit].native(`CAST('${time}' AS BIGINT)`);
}

/** What `COPY` has to be given to write the column as `physicalType` declares it. */
export function toStored(type: DataType, sql: string): string {
  if (type.kind === 'interval') return `CAST(${sql} AS VARCHAR)`;
  if (type.kind !== 'timestamp') return sql;
  const native = TIMESTAMPS[type.unit].native(sql);
  return NANOS_PER[type.unit] >= NANOS_PER.millisecond ? `CAST(${native} AS TIMESTAMP_MS)` : native;
}

/** A value written before its column changed type. One that the new type cannot hold reads as null. */
export function convertColumn(from: DataType, to: DataType, sql: string): string {
  if (to.kind === 'json') return `TRY_CAST(TRY_CAST(CAST(${sql} AS VARCHAR) AS JSON) AS VARCHAR)`;
  if (from.kind === 'string' && to.kind === 'binary') return `encode(${sql})`;
  if (from.kind === 'binary' && to.kind === 'string') return `TRY(decode(${sql}))`;
  if (to.kind === 'timestamp') {
    const time = toTime(from, to.unit, sql);
    // Only a time that can be stored may be read, or compaction could not write it back.
    return `TRY(${TIMESTAMPS[to.unit].load(TIMESTAMPS[to.unit].native(time))})`;
  }
  if (from.kind === 'timestamp' && (to.kind === 'string' || to.kind === 'date')) {
    return `TRY_CAST(${TIMESTAMPS[from.unit].native(sql)} AS ${duckdbType(to)})`;
  }
  if (from.kind === 'date' && isInteger(to)) return `TRY_CAST(${sql} - DATE '1970-01-01' AS ${duckdbType(to)})`;
  if (isInteger(from) && to.kind === 'date') return `TRY(DATE '1970-01-01' + CAST(${sql} AS INTEGER))`;
  const fractional = isFloat(from) || from.kind === 'decimal';
  return `TRY_CAST(${fractional && isInteger(to) ? `trunc(${sql})` : sql} AS ${duckdbType(to)})`;
}

function toTime(from: DataType, unit: TimeUnit, sql: string): string {
  if (from.kind === 'timestamp') {
    const nanos = `CAST(${sql} AS HUGEINT) * ${NANOS_PER[from.unit]}`;
    const per = NANOS_PER[unit];
    return `CAST((${nanos} - ((${nanos}) % ${per} + ${per}) % ${per}) // ${per} AS BIGINT)`;
  }
  if (from.kind !== 'string' && from.kind !== 'date') return `CAST(${sql} AS BIGINT)`;
  return TIMESTAMPS[unit].load(`CAST(${sql} AS ${storedType({ kind: 'timestamp', unit })})`);
}
