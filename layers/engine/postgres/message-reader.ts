import { isUtf8 } from 'node:buffer';
import type { Connection } from '../wire/connection.ts';
import { ProtocolError, violation } from './errors.ts';

export function utf8(bytes: Buffer): string {
  if (!isUtf8(bytes)) throw new ProtocolError('22021', 'The text is not valid UTF-8; set the client to that encoding');
  return bytes.toString();
}

/** The fields of one message, or of one value in the binary format. */
export class MessageReader {
  readonly #bytes: Buffer;
  #offset = 0;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  bytes(length: number): Buffer {
    const start = this.#skip(length);
    return this.#bytes.subarray(start, start + length);
  }

  rest(): Buffer {
    return this.bytes(this.#bytes.length - this.#offset);
  }

  letter(): string {
    return String.fromCharCode(this.#bytes[this.#skip(1)]!);
  }

  int16(): number {
    return this.#bytes.readInt16BE(this.#skip(2));
  }

  int32(): number {
    return this.#bytes.readInt32BE(this.#skip(4));
  }

  int64(): bigint {
    return this.#bytes.readBigInt64BE(this.#skip(8));
  }

  /** Text that ends with a zero byte. */
  string(): string {
    const text = utf8(this.bytes(this.#bytes.indexOf(0, this.#offset) - this.#offset));
    this.#skip(1);
    return text;
  }

  /** Bytes after their length, which is -1 for null. */
  sized(): Buffer | null {
    const length = this.int32();
    return length === -1 ? null : this.bytes(length);
  }

  /** Items after their count. */
  list<T>(item: () => T): T[] {
    return Array.from({ length: this.int16() & 0xffff }, item);
  }

  #skip(length: number): number {
    const start = this.#offset;
    if (length < 0 || start + length > this.#bytes.length) throw violation('A message ends before its last field');
    this.#offset += length;
    return start;
  }
}

/** The first messages of a connection have no type. */
export async function readUntyped(connection: Connection): Promise<MessageReader> {
  return readBody(connection, (await connection.read(4)).readUInt32BE());
}

export async function readMessage(connection: Connection): Promise<{ type: string; body: MessageReader }> {
  const header = await connection.read(5);
  return { type: String.fromCharCode(header[0]!), body: await readBody(connection, header.readUInt32BE(1)) };
}

async function readBody(connection: Connection, length: number): Promise<MessageReader> {
  if (length < 4) throw violation(`A message cannot be ${length} bytes long`);
  return new MessageReader(await connection.read(length - 4));
}
