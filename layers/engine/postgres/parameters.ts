import { type TypedValue, typedLiteral } from '../sql/binder/literal.ts';
import { textParameter } from '../sql/parameters.ts';
import { type PostgresType, postgresTypeByOid, postgresTypeOf } from '../sql/system/postgres/types.ts';
import { parseArrayText } from '../values/array-text.ts';
import { parseByteaText } from '../values/bytea-text.ts';
import { conversion } from '../values/cast.ts';
import { type DataType, MAX_DECIMAL_PRECISION, NANOS_PER, types } from '../values/data-type.ts';
import { intervalOf } from '../values/interval.ts';
import { parseExact, rescale } from '../values/number.ts';
import { fromWallClock, type TimeZone } from '../values/time-zone.ts';
import type { Value } from '../values/value.ts';
import { EPOCH_DAYS, EPOCH_MICROS } from './binary-format.ts';
import { ProtocolError } from './errors.ts';
import { MessageReader, utf8 } from './message-reader.ts';
import { readNumeric } from './numeric.ts';

const UNSPECIFIED = 0;
const UNKNOWN = 705;

/** A parameter as the two sides know it. */
export interface Slot {
  readonly wire: PostgresType;
  readonly type: DataType;
}

/** The type that a client declared, if it did. */
export function declaredType(oid: number): PostgresType | undefined {
  const found = postgresTypeByOid(oid);
  if (found || oid === UNSPECIFIED || oid === UNKNOWN) return found;
  throw new ProtocolError('42704', `There is no type with the OID ${oid}; pg_type lists the types`);
}

export function slotOf(declared: PostgresType | undefined, inferred: DataType): Slot {
  return declared ? { wire: declared, type: declared.type } : { wire: postgresTypeOf(inferred), type: inferred };
}

export function decodeParameter(bytes: Buffer | null, binary: boolean, slot: Slot, zone: TimeZone): TypedValue {
  // A declared type says nothing about a null, and could keep it from going where any null may.
  if (bytes === null) return { type: types.null, value: null };
  return binary ? fromBinary(bytes, slot.wire, zone) : fromText(utf8(bytes), slot, zone);
}

function fromText(text: string, { wire, type }: Slot, zone: TimeZone): TypedValue {
  if (type.kind === 'binary') return { type, value: parseByteaText(text) };
  if (wire.name === 'numeric' && type === wire.type) return exactNumber(text);
  const items = wire.item && parseArrayText(text);
  if (items && wire.item?.name === 'bytea') {
    return { type, value: items.map((item) => (item === null ? null : parseByteaText(item))) };
  }
  return textParameter(text, type, zone);
}

/** A decimal with just the digits that it was given. */
function exactNumber(text: string): TypedValue {
  const exact = parseExact(text);
  if (!exact) return { type: types.string, value: text };
  if (Math.abs(exact.scale) > MAX_DECIMAL_PRECISION) return typedLiteral({ kind: 'number', text });
  const scale = Math.max(exact.scale, 0);
  const value = rescale(exact, scale);
  const precision = Math.max(String(value < 0n ? -value : value).length, scale);
  return precision <= MAX_DECIMAL_PRECISION
    ? { type: types.decimal(precision, scale), value }
    : { type: types.string, value: text };
}

function malformed({ sqlName }: PostgresType): ProtocolError {
  return new ProtocolError('22P03', `A parameter's bytes are not a value of type ${sqlName} that Millrace can hold`);
}

function fromBinary(bytes: Buffer, wire: PostgresType, zone: TimeZone): TypedValue {
  if (wire.size > 0 && wire.name !== 'name' && bytes.length !== wire.size) throw malformed(wire);
  if (wire.name === 'numeric') return exactNumber(readNumeric(new MessageReader(bytes)));
  if (wire.name === 'json' || wire.name === 'jsonb') {
    // jsonb starts with a version.
    return textParameter(utf8(bytes.subarray(wire.name === 'json' ? 0 : 1)), types.json, zone);
  }
  const value = wire.item ? readArray(new MessageReader(bytes), wire.item, zone) : readValue(bytes, wire, zone);
  const isTooWide = typeof value === 'bigint' && BigInt.asIntN(64, value) !== value;
  if (value === undefined || isTooWide) throw malformed(wire);
  return { type: wire.type, value };
}

function readValue(bytes: Buffer, { name }: PostgresType, zone: TimeZone): Value | undefined {
  switch (name) {
    case 'bool':
      return bytes[0] !== 0;
    case 'int2':
    case 'int4':
      return bytes.readIntBE(0, bytes.length);
    case 'oid':
      return bytes.readUInt32BE();
    case 'int8':
    case 'time':
      return bytes.readBigInt64BE();
    case 'float4':
      return bytes.readFloatBE();
    case 'float8':
      return bytes.readDoubleBE();
    case 'bytea':
      return Buffer.from(bytes);
    case 'uuid':
      return bytes.toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
    case 'date':
      return conversion(types.int64, types.date, zone)!(BigInt(bytes.readInt32BE() + EPOCH_DAYS));
    case 'timestamptz':
      return bytes.readBigInt64BE() + EPOCH_MICROS;
    // As in a literal, a time without a zone is what the session's clocks show.
    case 'timestamp':
      return fromWallClock(bytes.readBigInt64BE() + EPOCH_MICROS, 'microsecond', zone);
    case 'interval': {
      const nanos = bytes.readBigInt64BE() * NANOS_PER.microsecond;
      return intervalOf(BigInt(bytes.readInt32BE(12)), BigInt(bytes.readInt32BE(8)), nanos);
    }
    default:
      return utf8(bytes);
  }
}

function readArray(reader: MessageReader, item: PostgresType, zone: TimeZone): Value[] | undefined {
  const [dimensions, , itemOid] = [reader.int32(), reader.int32(), reader.int32()];
  if (dimensions === 0) return [];
  const sent = postgresTypeByOid(itemOid);
  if (dimensions !== 1 || !sent || sent.item) return undefined;
  const [length] = [reader.int32(), reader.int32()];
  const items: Value[] = [];
  while (items.length < length) {
    const bytes = reader.sized();
    const given = bytes && fromBinary(bytes, sent, zone);
    const value = given && conversion(given.type, item.type, zone)?.(given.value!);
    if (value === undefined) return undefined;
    items.push(value);
  }
  return items;
}
