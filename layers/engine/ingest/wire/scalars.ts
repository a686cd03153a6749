import { type Codec, JsonMismatch } from './message.ts';
import { type ProtobufReader, Wire, type WireType } from './protobuf-reader.ts';

const LONE_SURROGATES = /\p{Surrogate}/gu;

export const string: Codec<string> = {
  wire: Wire.delimited,
  empty: '',
  read: (reader) => reader.text(),
  parse(json) {
    if (typeof json !== 'string') throw new JsonMismatch('a string');
    // UTF-8 cannot hold half a character, and two names that differ only in one would be stored alike.
    return json.replace(LONE_SURROGATES, '\ufffd');
  },
};

export const bytes: Codec<Uint8Array> = {
  wire: Wire.delimited,
  empty: new Uint8Array(0),
  read: (reader) => reader.bytes.subarray(reader.fixed(reader.delimited() - reader.at), reader.at),
  parse(json) {
    if (typeof json !== 'string' || !/^[\w+/-]*={0,2}$/.test(json)) throw new JsonMismatch('a string in base64');
    return Buffer.from(json, 'base64');
  },
};

export const bool: Codec<boolean> = {
  wire: Wire.varint,
  empty: false,
  read: (reader) => reader.integer() !== 0,
  parse(json) {
    if (typeof json !== 'boolean') throw new JsonMismatch('true or false');
    return json;
  },
};

const NUMBER = /^(?:NaN|-?Infinity|-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?)$/;

export const double: Codec<number> = {
  wire: Wire.fixed64,
  empty: 0,
  read: (reader) => reader.view.getFloat64(reader.fixed(8), true),
  parse(json) {
    if (typeof json === 'number' || (typeof json === 'string' && NUMBER.test(json))) return Number(json);
    throw new JsonMismatch('a number');
  },
};

function parseInteger(json: unknown, bits: number, signed: boolean): bigint {
  if (Number.isInteger(json) || (typeof json === 'string' && /^-?\d{1,20}$/.test(json))) {
    const value = BigInt(json as number | string);
    if (value === (signed ? BigInt.asIntN(bits, value) : BigInt.asUintN(bits, value))) return value;
  }
  throw new JsonMismatch(`${signed ? 'a' : 'an unsigned'} ${bits}-bit integer`);
}

function small(wire: WireType, signed: boolean, read: (reader: ProtobufReader) => number): Codec<number> {
  return { wire, empty: 0, read, parse: (json) => Number(parseInteger(json, 32, signed)) };
}

function large(wire: WireType, signed: boolean, read: (reader: ProtobufReader) => bigint): Codec<bigint> {
  return { wire, empty: 0n, read, parse: (json) => parseInteger(json, 64, signed) };
}

export const int32 = small(Wire.varint, true, (reader) => reader.varint() | 0);
export const uint32 = small(Wire.varint, false, (reader) => reader.varint());
export const fixed32 = small(Wire.fixed32, false, (reader) => reader.view.getUint32(reader.fixed(4), true));
export const sint32 = small(Wire.varint, true, (reader) => {
  const zigzag = reader.varint();
  return (zigzag >>> 1) ^ -(zigzag & 1);
});

export const int64 = large(Wire.varint, true, (reader) => reader.bigInteger());
export const uint64 = large(Wire.varint, false, (reader) => BigInt.asUintN(64, reader.bigInteger()));
export const fixed64 = large(Wire.fixed64, false, (reader) => reader.view.getBigUint64(reader.fixed(8), true));
export const sfixed64 = large(Wire.fixed64, true, (reader) => reader.view.getBigInt64(reader.fixed(8), true));

/** `names` are in the order of their numbers, from 0. JSON may give either. */
export function enumeration(names: readonly string[]): Codec<number> {
  return {
    ...int32,
    parse: (json) => (names.includes(json as string) ? names.indexOf(json as string) : int32.parse(json)),
  };
}
