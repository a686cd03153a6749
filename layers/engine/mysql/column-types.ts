import { type DataType, FRACTION_DIGITS } from '../values/data-type.ts';

export const TypeCode = {
  oldDecimal: 0,
  tiny: 1,
  short: 2,
  long: 3,
  float: 4,
  double: 5,
  null: 6,
  timestamp: 7,
  longLong: 8,
  int24: 9,
  date: 10,
  time: 11,
  dateTime: 12,
  year: 13,
  varchar: 15,
  bit: 16,
  json: 245,
  decimal: 246,
  enum: 247,
  set: 248,
  tinyBlob: 249,
  mediumBlob: 250,
  longBlob: 251,
  blob: 252,
  varString: 253,
  string: 254,
  geometry: 255,
} as const;

export interface ColumnType {
  readonly code: number;
  readonly collation: number;
  /** The widest that a value prints, in bytes. */
  readonly length: number;
  readonly flags: number;
  readonly decimals: number;
}

/** `utf8mb4_general_ci`. Some drivers take a column in a `_bin` collation for bytes. */
export const UTF8 = 45;
const BYTES = 63;
const Flag = { blob: 0x10, unsigned: 0x20, binary: 0x80 } as const;
/** As `decimals`, says that the point floats. */
const FLOATING = 31;

function plain(code: number, length: number, flags = 0, decimals = 0): ColumnType {
  return { code, collation: BYTES, length, flags: flags | Flag.binary, decimals };
}

const TEXT: ColumnType = { code: TypeCode.varString, collation: UTF8, length: 65_532, flags: 0, decimals: 0 };

const COLUMN_TYPES: Partial<Record<DataType['kind'], ColumnType>> = {
  null: plain(TypeCode.null, 0),
  // Drivers read TINYINT(1) as a boolean.
  boolean: plain(TypeCode.tiny, 1),
  int8: plain(TypeCode.tiny, 4),
  int16: plain(TypeCode.short, 6),
  int32: plain(TypeCode.long, 11),
  int64: plain(TypeCode.longLong, 20),
  uint8: plain(TypeCode.tiny, 3, Flag.unsigned),
  uint16: plain(TypeCode.short, 5, Flag.unsigned),
  uint32: plain(TypeCode.long, 10, Flag.unsigned),
  uint64: plain(TypeCode.longLong, 20, Flag.unsigned),
  float32: plain(TypeCode.float, 12, 0, FLOATING),
  float64: plain(TypeCode.double, 22, 0, FLOATING),
  binary: plain(TypeCode.blob, 0xff_ffff, Flag.blob),
  json: { ...TEXT, code: TypeCode.json },
  date: plain(TypeCode.date, 10),
};

/** What MySQL has no type for is text. */
export function columnTypeOf(type: DataType): ColumnType {
  if (type.kind === 'decimal') return plain(TypeCode.decimal, type.precision + (type.scale > 0 ? 2 : 1), 0, type.scale);
  if (type.kind !== 'timestamp' && type.kind !== 'time') return COLUMN_TYPES[type.kind] ?? TEXT;
  const digits = FRACTION_DIGITS[type.unit];
  return plain(TypeCode[type.kind], (type.kind === 'time' ? 10 : 19) + (digits && digits + 1), 0, digits);
}
