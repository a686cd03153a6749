import { tagOf, Wire } from './protobuf-reader.ts';

/** Writes one protobuf message, field by field. */
export class ProtobufWriter {
  #bytes = Buffer.allocUnsafe(256);
  #length = 0;

  /** A signed 64-bit varint. `value` is a safe integer. */
  integer(field: number, value: number): this {
    this.#varint(tagOf(field, Wire.varint));
    this.#varint(value);
    return this;
  }

  /** A double by its two halves, which keeps the bits of a NaN. */
  doubleBits(field: number, low: number, high: number): this {
    this.#varint(tagOf(field, Wire.fixed64));
    this.#reserve(8);
    this.#bytes.writeInt32LE(low | 0, this.#length);
    this.#length = this.#bytes.writeInt32LE(high | 0, this.#length + 4);
    return this;
  }

  text(field: number, value: string): this {
    const length = Buffer.byteLength(value);
    this.#varint(tagOf(field, Wire.delimited));
    this.#varint(length);
    this.#reserve(length);
    this.#length += this.#bytes.write(value, this.#length);
    return this;
  }

  /** `write` gives the fields of the inner message to this same writer. */
  message(field: number, write: () => void): this {
    this.#varint(tagOf(field, Wire.delimited));
    // Most messages are short, so one byte is left for the length, and the others move up afterwards.
    this.#varint(0);
    const start = this.#length;
    write();
    const length = this.#length - start;
    const extra = length < 0x80 ? 0 : Math.ceil((32 - Math.clz32(length)) / 7) - 1;
    // With room for a whole varint, writing the length cannot replace the buffer.
    this.#reserve(extra + 10);
    if (extra > 0) this.#bytes.copyWithin(start + extra, start, start + length);
    this.#length = start - 1;
    this.#varint(length);
    this.#length += length;
    return this;
  }

  finish(): Buffer {
    return this.#bytes.subarray(0, this.#length);
  }

  #varint(value: number): void {
    this.#reserve(10);
    let low = value >>> 0;
    let high = Math.floor(value / 2 ** 32) >>> 0;
    while (high > 0 || low >= 0x80) {
      this.#bytes[this.#length++] = low | 0x80;
      low = ((low >>> 7) | (high << 25)) >>> 0;
      high >>>= 7;
    }
    this.#bytes[this.#length++] = low;
  }

  #reserve(count: number): void {
    if (this.#length + count <= this.#bytes.length) return;
    const larger = Buffer.allocUnsafe(2 * (this.#length + count));
    this.#bytes.copy(larger, 0, 0, this.#length);
    this.#bytes = larger;
  }
}
