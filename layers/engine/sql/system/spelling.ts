import type { Options } from '../../catalog/objects.ts';
import { type DataType, FRACTION_DIGITS, typeName } from '../../values/data-type.ts';

const sqlNames: Partial<Record<DataType['kind'], string>> = {
  int8: 'TINYINT',
  int16: 'SMALLINT',
  int32: 'INT',
  int64: 'BIGINT',
  uint8: 'TINYINT UNSIGNED',
  uint16: 'SMALLINT UNSIGNED',
  uint32: 'INT UNSIGNED',
  uint64: 'BIGINT UNSIGNED',
  float32: 'FLOAT',
  float64: 'DOUBLE',
  binary: 'VARBINARY',
  interval: 'INTERVAL',
};

/** The type as `CREATE TABLE` takes it. */
export function sqlTypeName(type: DataType): string {
  if (type.kind === 'timestamp') return `TIMESTAMP(${FRACTION_DIGITS[type.unit]})`;
  if (type.kind === 'decimal') return `DECIMAL(${type.precision},${type.scale})`;
  return sqlNames[type.kind] ?? typeName(type).toUpperCase();
}

/** Drivers and Grafana tell a column's kind by these names. */
export function mysqlTypeName(type: DataType): string {
  if (type.kind === 'boolean') return 'tinyint(1)';
  return ['string', 'interval', 'list', 'struct'].includes(type.kind) ? 'varchar' : sqlTypeName(type).toLowerCase();
}

/** Whether the name reads back as itself without quotes, unless it is a keyword. */
export function isBareWord(name: string): boolean {
  return /^[a-z_][a-z0-9_]*$/.test(name);
}

export function quotedName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** For a place where a keyword may be a name. */
export function spelledName(name: string): string {
  return isBareWord(name) ? name : quotedName(name);
}

export function quotedText(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

export function sortedOptions(options: Options): [string, string][] {
  return Object.entries(options).sort(([a], [b]) => (a < b ? -1 : 1));
}

/** A database's options on a line each, with the TTL first. */
export function databaseOptionLines({ ttl, ...others }: Options): string {
  const entries = [...(ttl === undefined ? [] : [['ttl', ttl] as const]), ...sortedOptions(others)];
  return entries.map(([name, value]) => `${quotedText(name)}=${quotedText(value)}\n`).join('');
}

/** The literal that reads back as the constant with this text. */
export function constantLiteral({ kind }: DataType, text: string): string {
  if (kind === 'binary') return `X'${text}'`;
  const isTextual = ['string', 'json', 'date', 'timestamp', 'interval'].includes(kind);
  return isTextual || /^(NaN|-?inf)$/.test(text) ? quotedText(text) : text;
}
