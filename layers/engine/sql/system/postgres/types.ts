import { type DataType, FRACTION_DIGITS, types } from '../../../values/data-type.ts';

/** One of PostgreSQL's built-in types. Clients know them by these numbers. */
export interface PostgresType {
  readonly name: string;
  readonly oid: number;
  /** The name in standard SQL, which `format_type` gives. */
  readonly sqlName: string;
  /** In bytes, or -1 where it varies. */
  readonly size: number;
  readonly category: string;
  /** How Millrace takes a parameter of this type. */
  readonly type: DataType;
  /** Of a list of these, or 0. */
  readonly arrayOid: number;
  /** Set on a list. */
  readonly item?: PostgresType;
}

const micros = types.timestamp('microsecond');

const SCALARS: readonly (readonly [string, number, number, number, string, DataType, string?])[] = [
  // name, oid, array's oid, size, category, type, name in SQL
  ['bool', 16, 1000, 1, 'B', types.boolean, 'boolean'],
  ['bytea', 17, 1001, -1, 'U', types.binary],
  ['char', 18, 1002, 1, 'Z', types.string, '"char"'],
  ['name', 19, 1003, 64, 'S', types.string],
  ['int8', 20, 1016, 8, 'N', types.int64, 'bigint'],
  ['int2', 21, 1005, 2, 'N', types.int16, 'smallint'],
  ['int4', 23, 1007, 4, 'N', types.int32, 'integer'],
  ['text', 25, 1009, -1, 'S', types.string],
  ['oid', 26, 1028, 4, 'N', types.uint32],
  ['json', 114, 199, -1, 'U', types.json],
  ['float4', 700, 1021, 4, 'N', types.float32, 'real'],
  ['float8', 701, 1022, 8, 'N', types.float64, 'double precision'],
  ['bpchar', 1042, 1014, -1, 'S', types.string, 'character'],
  ['varchar', 1043, 1015, -1, 'S', types.string, 'character varying'],
  ['date', 1082, 1182, 4, 'D', types.date],
  ['time', 1083, 1183, 8, 'D', { kind: 'time', unit: 'microsecond' }, 'time without time zone'],
  ['timestamp', 1114, 1115, 8, 'D', micros, 'timestamp without time zone'],
  ['timestamptz', 1184, 1185, 8, 'D', micros, 'timestamp with time zone'],
  ['interval', 1186, 1187, 16, 'T', types.interval],
  ['numeric', 1700, 1231, -1, 'N', types.decimal(38, 10)],
  ['uuid', 2950, 2951, 16, 'U', types.string],
  ['jsonb', 3802, 3807, -1, 'U', types.json],
];

export const postgresTypes: readonly PostgresType[] = SCALARS.flatMap(
  ([name, oid, arrayOid, size, category, type, sqlName = name]) => {
    const item = { name, oid, arrayOid, size, category, type, sqlName };
    const names = { name: `_${name}`, sqlName: `${sqlName}[]` };
    return [item, { ...names, oid: arrayOid, arrayOid: 0, size: -1, category: 'A', type: types.list(type), item }];
  },
);

const byOid = new Map(postgresTypes.map((type) => [type.oid, type]));
const byName = new Map(postgresTypes.flatMap((type) => [type.name, type.sqlName].map((name) => [name, type])));

export function postgresTypeByOid(oid: number): PostgresType | undefined {
  return byOid.get(oid);
}

export function postgresTypeNamed(name: string): PostgresType | undefined {
  return byName.get(name);
}

/** Each is the narrowest that holds every value. A timestamp is an instant, which only `timestamptz` says. */
const NAMES: Readonly<Record<DataType['kind'], string>> = {
  null: 'text',
  boolean: 'bool',
  int8: 'int2',
  uint8: 'int2',
  int16: 'int2',
  uint16: 'int4',
  int32: 'int4',
  uint32: 'int8',
  int64: 'int8',
  uint64: 'numeric',
  decimal: 'numeric',
  float32: 'float4',
  float64: 'float8',
  string: 'text',
  binary: 'bytea',
  json: 'json',
  date: 'date',
  time: 'time',
  timestamp: 'timestamptz',
  duration: 'interval',
  interval: 'interval',
  struct: 'json',
  // PostgreSQL's lists of lists have to be rectangular.
  list: 'json',
};

export function postgresTypeOf(type: DataType): PostgresType {
  const isArray = type.kind === 'list' && type.item.kind !== 'list' && type.item.kind !== 'struct';
  return byName.get(isArray ? `_${NAMES[type.item.kind]}` : NAMES[type.kind])!;
}

const MODIFIER_HEADER = 4;
const UINT64_DIGITS = 20;

/** The precision and scale as PostgreSQL packs them, or -1. */
export function typeModifierOf(type: DataType): number {
  if (type.kind === 'decimal') return (type.precision << 16) + type.scale + MODIFIER_HEADER;
  if (type.kind === 'uint64') return (UINT64_DIGITS << 16) + MODIFIER_HEADER;
  return type.kind === 'timestamp' ? FRACTION_DIGITS[type.unit] : -1;
}

export function formatType({ name, sqlName }: PostgresType, modifier: number): string {
  if (modifier < 0) return sqlName;
  if (name === 'numeric') return `numeric(${modifier >> 16},${(modifier - MODIFIER_HEADER) & 0xffff})`;
  if (name === 'varchar' || name === 'bpchar') return `${sqlName}(${modifier - MODIFIER_HEADER})`;
  return sqlName.replace(/^time(stamp)?/, `$&(${modifier})`);
}
