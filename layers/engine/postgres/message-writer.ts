const FIRST_CAPACITY = 4096;
/** Up to this length a loop is quicker than a call into native code. */
const SHORT_TEXT = 48;

/** Gathers messages until they are sent. */
export class MessageWriter {
  #buffer = Buffer.alloc(0);
  #length = 0;

  get length(): number {
    return this.#length;
  }

  /** Gives away what was written. */
  take(): Buffer {
    const taken = this.#buffer.subarray(0, this.#length);
    this.#buffer = this.#buffer.subarray(this.#length);
    this.#length = 0;
    return taken;
  }

  /** If `fields` throws, nothing of the message is left. */
  message(type: string, fields?: () => void): void {
    const start = this.#length;
    try {
      const mark = this.byte(type.charCodeAt(0)).beginSized();
      fields?.();
      this.#buffer.writeInt32BE(this.#length - mark, mark);
    } catch (error) {
      this.#length = start;
      throw error;
    }
  }

  /** Leaves room for the length of what follows, which `endSized` fills in. */
  beginSized(): number {
    return this.#claim(4);
  }

  endSized(mark: number): void {
    this.#buffer.writeInt32BE(this.#length - mark - 4, mark);
  }

  byte(value: number): this {
    const at = this.#claim(1);
    this.#buffer[at] = value;
    return this;
  }

  /** Signed or not. */
  int16(value: number): this {
    const at = this.#claim(2);
    this.#buffer.writeUInt16BE(value & 0xffff, at);
    return this;
  }

  int32(value: number): this {
    const at = this.#claim(4);
    this.#buffer.writeInt32BE(value, at);
    return this;
  }

  int64(value: bigint): this {
    const at = this.#claim(8);
    this.#buffer.writeBigInt64BE(value, at);
    return this;
  }

  float32(value: number): this {
    const at = this.#claim(4);
    this.#buffer.writeFloatBE(value, at);
    return this;
  }

  float64(value: number): this {
    const at = this.#claim(8);
    this.#buffer.writeDoubleBE(value, at);
    return this;
  }

  bytes(bytes: Uint8Array): this {
    const at = this.#claim(bytes.length);
    this.#buffer.set(bytes, at);
    return this;
  }

  text(text: string): this {
    if (text.length <= SHORT_TEXT && this.#ascii(text)) return this;
    const at = this.#claim(Buffer.byteLength(text));
    this.#buffer.write(text, at);
    return this;
  }

  /** Text that ends with a zero byte. One inside it would let a user's text pass for further fields. */
  string(text: string): this {
    return this.text(text.replaceAll('\0', '\uFFFD')).byte(0);
  }

  #ascii(text: string): boolean {
    const at = this.#claim(text.length);
    const buffer = this.#buffer;
    let bits = 0;
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      buffer[at + index] = code;
      bits |= code;
    }
    if (bits > 0x7f) this.#length = at;
    return bits <= 0x7f;
  }

  #claim(size: number): number {
    const at = this.#length;
    if (at + size > this.#buffer.length) {
      const larger = Buffer.allocUnsafe(Math.max(FIRST_CAPACITY, at * 4, at + size));
      this.#buffer.copy(larger, 0, 0, at);
      this.#buffer = larger;
    }
    this.#length += size;
    return at;
  }
}
