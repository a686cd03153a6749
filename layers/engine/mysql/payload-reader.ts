import { malformed } from './errors.ts';

const COUNT_SIZES = new Map([
  [0xfc, 2],
  [0xfd, 3],
  [0xfe, 8],
]);

/** The fields of one packet. Reading past its end throws. */
export class PayloadReader {
  readonly #payload: Buffer;
  #at = 0;

  constructor(payload: Buffer) {
    this.#payload = payload;
  }

  get atEnd(): boolean {
    return this.#at === this.#payload.length;
  }

  bytes(length: number): Buffer {
    if (length > this.#payload.length - this.#at) throw malformed('it ends before its fields do');
    this.#at += length;
    return this.#payload.subarray(this.#at - length, this.#at);
  }

  rest(): Buffer {
    return this.bytes(this.#payload.length - this.#at);
  }

  /** Unsigned, of up to four bytes. */
  integer(size: number): number {
    return this.bytes(size).readUIntLE(0, size);
  }

  /** A length-encoded integer. */
  count(): number {
    const first = this.integer(1);
    if (first < 0xfb) return first;
    const size = COUNT_SIZES.get(first);
    if (!size) throw malformed('a length is not valid');
    return size === 8 ? Number(this.bytes(size).readBigUInt64LE()) : this.integer(size);
  }

  sizedBytes(): Buffer {
    return this.bytes(this.count());
  }

  /** Text up to a zero byte, or to the end. */
  terminatedText(): string {
    const zero = this.#payload.indexOf(0, this.#at);
    return (zero < 0 ? this.rest() : this.bytes(zero + 1 - this.#at).subarray(0, -1)).toString();
  }
}
