import { type DataType, MAX_DECIMAL_PRECISION, type TimeUnit, typeName, types } from '../../values/data-type.ts';
import type { Cursor } from './cursor.ts';

const DEFAULT_DECIMAL_SCALE = 10;

const UNITS_BY_PRECISION = new Map<number, TimeUnit>([
  [0, 'second'],
  [3, 'millisecond'],
  [6, 'microsecond'],
  [9, 'nanosecond'],
]);
const UNIT_SYMBOLS: Readonly<Record<TimeUnit, string>> = {
  second: 's',
  millisecond: 'ms',
  microsecond: 'µs',
  nanosecond: 'ns',
};

function spellings(...entries: (readonly [names: string, type: DataType])[]): Map<string, DataType> {
  return new Map(entries.flatMap(([names, type]) => names.split(' ').map((name) => [name, type])));
}

const standardTypes = spellings(
  ['boolean', types.boolean],
  ['tinyint', types.int8],
  ['smallint', types.int16],
  ['int integer mediumint', types.int32],
  ['bigint signed', types.int64],
  ['unsigned', types.uint64],
  ['float real', types.float32],
  ['double', types.float64],
  ['string text varchar char character nvarchar name', types.string],
  ['binary varbinary blob bytea bytes tinyblob mediumblob longblob', types.binary],
  ['json jsonb', types.json],
  ['date', types.date],
  ['interval', types.interval],
  ['time', { kind: 'time', unit: 'nanosecond' }],
  ['decimal numeric dec', types.decimal(MAX_DECIMAL_PRECISION, DEFAULT_DECIMAL_SCALE)],
);

// As in PostgreSQL, INT2, INT4 and INT8 count bytes. The other numbers count bits.
const aliasTypes = spellings(
  ['bool', types.boolean],
  ['int2 int16', types.int16],
  ['int4 int32 oid', types.int32],
  ['int8 int64', types.int64],
  ['uint8', types.uint8],
  ['uint16', types.uint16],
  ['uint32', types.uint32],
  ['uint64', types.uint64],
  ['float4 float32', types.float32],
  ['float8 float64', types.float64],
  ['tinytext mediumtext longtext bpchar', types.string],
  ['timestampsecond timestamp_s timestamp_sec', types.timestamp('second')],
  ['timestamp timestamptz timestampmillisecond timestamp_ms', types.timestamp('millisecond')],
  ['datetime timestampmicrosecond timestamp_us', types.timestamp('microsecond')],
  ['timestampnanosecond timestamp_ns', types.timestamp('nanosecond')],
);

const unsignedTypes: Partial<Record<DataType['kind'], DataType>> = {
  int8: types.uint8,
  int16: types.uint16,
  int32: types.uint32,
  int64: types.uint64,
};

export function isTypeName(word: string): boolean {
  return standardTypes.has(word) || aliasTypes.has(word);
}

export function parseDataType(cursor: Cursor): DataType {
  const word = cursor.peek().value.toLowerCase();
  const named = cursor.atName ? (standardTypes.get(word) ?? aliasTypes.get(word)) : undefined;
  if (!named) throw cursor.expected('a data type, such as STRING, BIGINT, DOUBLE or TIMESTAMP');
  cursor.next();
  if (word === 'double') cursor.accept('precision');
  if (word === 'character' || word === 'char') cursor.accept('varying');
  if (word === 'signed' || word === 'unsigned') cursor.acceptOneOf('integer', 'int');
  let type = cursor.at('(') ? withArguments(cursor, named) : named;
  if (type.kind === 'timestamp' || type.kind === 'time') {
    if (!cursor.accept('with', 'time', 'zone')) cursor.accept('without', 'time', 'zone');
  }
  const unsigned = unsignedTypes[type.kind];
  if (unsigned && cursor.acceptOneOf('unsigned', 'signed') === 'unsigned') type = unsigned;
  return cursor.nested(() => {
    for (; cursor.accept('[', ']'); cursor.deepen()) type = types.list(type);
    return type;
  });
}

function withArguments(cursor: Cursor, type: DataType): DataType {
  const start = cursor.offset;
  const [size, scale = 0, ...others] = cursor.parenthesized(() => cursor.integer());
  if (size === undefined || others.length > 0) throw cursor.error('Expected a size or a precision', start);
  switch (type.kind) {
    case 'decimal':
      if (size >= 1 && size <= MAX_DECIMAL_PRECISION && scale <= size) return types.decimal(size, scale);
      throw cursor.error(`Expected a precision from 1 to ${MAX_DECIMAL_PRECISION} and a scale no larger`, start);
    case 'timestamp':
    case 'time': {
      const unit = UNITS_BY_PRECISION.get(size);
      if (!unit) throw cursor.error('Expected a precision of 0, 3, 6 or 9', start);
      return { kind: type.kind, unit };
    }
    case 'float32':
      return size > 24 ? types.float64 : type;
    default:
      // Lengths and display widths limit nothing.
      return type;
  }
}

/** The type of a cast, with Arrow's name for it where upstream puts that in a generated column name. */
export function parseCastTarget(cursor: Cursor): { type: DataType; arrowName: string | undefined } {
  const isAlias = aliasTypes.has(cursor.peek().value);
  const type = parseDataType(cursor);
  return { type, arrowName: isAlias ? arrowTypeName(type) : undefined };
}

export function arrowTypeName(type: DataType): string {
  switch (type.kind) {
    case 'timestamp':
      return `Timestamp(${UNIT_SYMBOLS[type.unit]})`;
    case 'duration':
      return `Duration(${UNIT_SYMBOLS[type.unit]})`;
    case 'time':
      return `Time${type.unit === 'second' || type.unit === 'millisecond' ? 32 : 64}(${UNIT_SYMBOLS[type.unit]})`;
    case 'decimal':
      return `Decimal128(${type.precision}, ${type.scale})`;
    case 'list':
      return `List(${arrowTypeName(type.item)})`;
    case 'interval':
      return 'Interval(MonthDayNano)';
    case 'string':
      return 'Utf8';
    case 'date':
      return 'Date32';
    default:
      return typeName(type);
  }
}
