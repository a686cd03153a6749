import { failure } from '../errors/error.ts';
import { postgresTypeOf } from '../sql/system/postgres/types.ts';
import { conversion, conversionProblem, isNumeric } from '../values/cast.ts';
import { type DataType, isInteger, type NamedType } from '../values/data-type.ts';
import { type Vector, valueAt } from '../values/vector.ts';
import { binaryEncoder, type Encoder, textEncoder, writeCell } from './binary-format.ts';
import { ProtocolError, violation } from './errors.ts';
import type { MessageWriter } from './message-writer.ts';
import { type Formats, isBinary } from './replies.ts';
import type { TextStyle } from './text-format.ts';

export type RowEncoder = (writer: MessageWriter, vectors: readonly Vector[], row: number) => void;

/** Drivers prepare the statement again on exactly this code, message and routine. */
export function changedResult(): ProtocolError {
  return new ProtocolError('0A000', 'cached plan must not change result type', 'RevalidateCachedQuery');
}

/** A parameter's value can give a column another type than was described. That passes where nothing is lost. */
function fits(from: DataType, to: DataType): boolean {
  return (
    isSameOnWire(from, to) ||
    (isInteger(from) && isNumeric(to)) ||
    (isNumeric(from) && to.kind === 'float64') ||
    (from.kind === 'string' && to.kind === 'timestamp')
  );
}

function isSameOnWire(from: DataType, to: DataType): boolean {
  return from.kind === 'null' || postgresTypeOf(from) === postgresTypeOf(to);
}

/** Whether rows of the columns `actual` can be sent to a client that was told of `promised`. */
export function keepsPromise(actual: readonly NamedType[], promised: readonly NamedType[]): boolean {
  return (
    actual.length === promised.length &&
    actual.every(({ name, type }, index) => name === promised[index]!.name && fits(type, promised[index]!.type))
  );
}

/** Writes rows of the columns `actual` as the client expects them. */
export function rowEncoder(
  actual: readonly NamedType[],
  promised: readonly NamedType[],
  formats: Formats,
  style: TextStyle,
): RowEncoder {
  if (!keepsPromise(actual, promised)) throw changedResult();
  if (formats.length > 1 && formats.length !== actual.length) {
    throw violation(`The client asked for ${formats.length} formats, but the result has ${actual.length} columns`);
  }
  const encoders = actual.map(({ type }, index) =>
    cellEncoder(type, promised[index]!.type, isBinary(formats, index) ? binaryEncoder : textEncoder, style),
  );
  return (writer, vectors, row) =>
    writer.message('D', () => {
      writer.int16(encoders.length);
      for (let index = 0; index < encoders.length; index++) {
        writeCell(writer, encoders[index]!, valueAt(vectors[index]!, row));
      }
    });
}

function cellEncoder(from: DataType, to: DataType, encoderOf: typeof textEncoder, style: TextStyle): Encoder {
  if (isSameOnWire(from, to)) return encoderOf(from, style);
  const [convert, encode] = [conversion(from, to, style.zone)!, encoderOf(to, style)];
  return (writer, value) => {
    const converted = convert(value);
    if (converted === undefined) throw failure('EngineExecuteQuery', conversionProblem(from, to, value));
    encode(writer, converted!);
  };
}
