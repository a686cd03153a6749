const FIRST_CAPACITY = 4096;
/** Up to this length a loop is quicker than a call into native code. */
const SHORT_TEXT = 48;

/** Gathers bytes until they are sent. A protocol adds its own framing and numbers. */
export class ByteWriter {
  /** `claim` can replace it, so claim first. */
  protected buffer = Buffer.alloc(0);
  #length = 0;

  get length(): number {
    return this.#length;
  }

  /** Gives away what was written. */
  take(): Buffer {
    const taken = this.buffer.subarray(0, this.#length);
    this.buffer = this.buffer.subarray(this.#length);
    this.#length = 0;
    return taken;
  }

  byte(value: number): this {
    const at = this.claim(1);
    this.buffer[at] = value;
    return this;
  }

  bytes(bytes: Uint8Array): this {
    const at = this.claim(bytes.length);
    this.buffer.set(bytes, at);
    return this;
  }

  text(text: string): this {
    if (text.length <= SHORT_TEXT && this.#ascii(text)) return this;
    const at = this.claim(Buffer.byteLength(text));
    this.buffer.write(text, at);
    return this;
  }

  /** Forgets what was written past `length`. */
  protected truncate(length: number): void {
    this.#length = length;
  }

  /** Makes room for `size` more bytes, and gives their place. */
  protected claim(size: number): number {
    const at = this.#length;
    if (at + size > this.buffer.length) {
      const larger = Buffer.allocUnsafe(Math.max(FIRST_CAPACITY, at * 4, at + size));
      this.buffer.copy(larger, 0, 0, at);
      this.buffer = larger;
    }
    this.#length += size;
    return at;
  }

  #ascii(text: string): boolean {
    const at = this.claim(text.length);
    const { buffer } = this;
    let bits = 0;
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      buffer[at + index] = code;
      bits |= code;
    }
    if (bits > 0x7f) this.#length = at;
    return bits <= 0x7f;
  }
}
