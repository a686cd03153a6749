import { ByteWriter } from '../wire/byte-writer.ts';
import type { Connection } from '../wire/connection.ts';
import { ProtocolError } from './errors.ts';
import { PayloadReader } from './payload-reader.ts';

const HEADER_BYTES = 4;
/** A packet of this size is continued in the next one, which may be empty. */
const MAX_PAYLOAD = 0xff_ffff;
const SEND_AT_BYTES = 64 * 1024;
/** Text this short takes under 251 bytes, whose length is one byte. */
const SHORT_TEXT = 83;

/** One connection's packets, numbered in turn in both directions. */
export class Packets extends ByteWriter {
  readonly connection: Connection;
  #sequence = 0;

  constructor(connection: Connection) {
    super();
    this.connection = connection;
  }

  /** Whether it is time to `flush`. */
  get isFull(): boolean {
    return this.length >= SEND_AT_BYTES;
  }

  async flush(): Promise<void> {
    if (this.length > 0) await this.connection.write(this.take());
  }

  readCommand(): Promise<PayloadReader> {
    this.#sequence = 0;
    return this.read();
  }

  /** Sends what was written, and reads the answer. After a throw the connection is of no more use. */
  async read(): Promise<PayloadReader> {
    await this.flush();
    const parts: Buffer[] = [];
    for (let total = 0, size = MAX_PAYLOAD; size === MAX_PAYLOAD; ) {
      const header = await this.connection.read(HEADER_BYTES);
      if (header[3] !== this.#nextSequence()) throw new ProtocolError('outOfOrder', 'A packet came out of order');
      size = header.readUIntLE(0, 3);
      total += size;
      this.connection.checkSize(total);
      parts.push(await this.connection.read(size));
    }
    return new PayloadReader(parts.length === 1 ? parts[0]! : Buffer.concat(parts));
  }

  /** If `fields` throws, nothing of the packet is left. */
  packet(fields: () => void): void {
    const start = this.claim(HEADER_BYTES);
    try {
      fields();
    } catch (error) {
      this.truncate(start);
      throw error;
    }
    const size = this.length - start - HEADER_BYTES;
    const continuations = Math.floor(size / MAX_PAYLOAD);
    const placeOf = (part: number) => start + part * (HEADER_BYTES + MAX_PAYLOAD);
    const sizeOf = (part: number) => Math.min(MAX_PAYLOAD, size - part * MAX_PAYLOAD);
    this.claim(continuations * HEADER_BYTES);
    for (let part = continuations; part > 0; part--) {
      const from = start + HEADER_BYTES + part * MAX_PAYLOAD;
      this.buffer.copyWithin(placeOf(part) + HEADER_BYTES, from, from + sizeOf(part));
    }
    for (let part = 0; part <= continuations; part++) {
      this.buffer.writeInt32LE(sizeOf(part) | (this.#nextSequence() << 24), placeOf(part));
    }
  }

  /** The lowest `size` bytes, of up to four, so signed or not. */
  integer(value: number, size: number): this {
    const at = this.claim(size);
    for (let index = 0; index < size; index++) this.buffer[at + index] = value >> (8 * index);
    return this;
  }

  int64(value: bigint): this {
    const at = this.claim(8);
    this.buffer.writeBigUInt64LE(BigInt.asUintN(64, value), at);
    return this;
  }

  float32(value: number): this {
    const at = this.claim(4);
    this.buffer.writeFloatLE(value, at);
    return this;
  }

  float64(value: number): this {
    const at = this.claim(8);
    this.buffer.writeDoubleLE(value, at);
    return this;
  }

  /** A length-encoded integer. */
  count(value: number): this {
    if (value < 0xfb) return this.byte(value);
    if (value <= 0xffff) return this.byte(0xfc).integer(value, 2);
    return value <= 0xff_ffff ? this.byte(0xfd).integer(value, 3) : this.byte(0xfe).int64(BigInt(value));
  }

  sizedText(text: string): this {
    if (text.length > SHORT_TEXT) return this.count(Buffer.byteLength(text)).text(text);
    const at = this.claim(1);
    this.text(text);
    this.buffer[at] = this.length - at - 1;
    return this;
  }

  sizedBytes(bytes: Uint8Array): this {
    return this.count(bytes.length).bytes(bytes);
  }

  #nextSequence(): number {
    const sequence = this.#sequence;
    this.#sequence = (sequence + 1) & 0xff;
    return sequence;
  }
}
