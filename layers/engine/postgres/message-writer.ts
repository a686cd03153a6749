import { ByteWriter } from '../wire/byte-writer.ts';

/** Gathers messages until they are sent. */
export class MessageWriter extends ByteWriter {
  /** If `fields` throws, nothing of the message is left. */
  message(type: string, fields?: () => void): void {
    const start = this.length;
    try {
      const mark = this.byte(type.charCodeAt(0)).beginSized();
      fields?.();
      this.buffer.writeInt32BE(this.length - mark, mark);
    } catch (error) {
      this.truncate(start);
      throw error;
    }
  }

  /** Leaves room for the length of what follows, which `endSized` fills in. */
  beginSized(): number {
    return this.claim(4);
  }

  endSized(mark: number): void {
    this.buffer.writeInt32BE(this.length - mark - 4, mark);
  }

  /** Signed or not. */
  int16(value: number): this {
    const at = this.claim(2);
    this.buffer.writeUInt16BE(value & 0xffff, at);
    return this;
  }

  int32(value: number): this {
    const at = this.claim(4);
    this.buffer.writeInt32BE(value, at);
    return this;
  }

  int64(value: bigint): this {
    const at = this.claim(8);
    this.buffer.writeBigInt64BE(value, at);
    return this;
  }

  float32(value: number): this {
    const at = this.claim(4);
    this.buffer.writeFloatBE(value, at);
    return this;
  }

  float64(value: number): this {
    const at = this.claim(8);
    this.buffer.writeDoubleBE(value, at);
    return this;
  }

  /** Text that ends with a zero byte. One inside it would let a user's text pass for further fields. */
  string(text: string): this {
    return this.text(text.replaceAll('\0', '\uFFFD')).byte(0);
  }
}
