import { failure } from '../../errors/error.ts';
import { excerpt } from '../../errors/excerpt.ts';
import { MAX_COPIED_LENGTH } from '../../values/heap.ts';
import { hashStep } from '../hash.ts';
import { lineAt } from '../text-encoding.ts';

const TAB = 0x09;
const LF = 0x0a;
const CR = 0x0d;
export const SPACE = 0x20;
export const QUOTE = 0x22;
export const HASH = 0x23;
export const COMMA = 0x2c;
export const EQUALS = 0x3d;
const BACKSLASH = 0x5c;

/** One kind of token: the bytes that end it, and the escapes inside it. */
export interface Token {
  /** By byte. */
  readonly classes: Uint8Array;
  readonly escapes: RegExp | undefined;
}

const PLAIN = 0;
const END = 1;
const ESCAPE = 2;

function token(ends: string, escapes?: RegExp): Token {
  const classes = new Uint8Array(256);
  for (const byte of Buffer.from(ends)) classes[byte] = END;
  if (escapes) classes[BACKSLASH] = ESCAPE;
  return { classes, escapes };
}

// A backslash before any other character stands for itself, as in `C:\temp`.
export const tokens = {
  seriesKey: token(' \r\n', /\\([ \\])/g),
  measurement: token(', \r\n', /\\([, \\])/g),
  key: token('=, \r\n', /\\([=, \\])/g),
  tagValue: token(', \r\n', /\\([=, \\])/g),
  string: token('"', /\\(["\\])/g),
  bareValue: token(', \t\r\n'),
  restOfLine: token('\r\n'),
};

/** Whether any of four bytes is a backslash, a space or below. Subtracting more than a byte holds sets its top bit. */
function hasSpecialByte(word: number): boolean {
  const zeroAtBackslash = word ^ 0x5c5c5c5c;
  return (((word - 0x21212121) | (zeroAtBackslash - 0x01010101)) & ~word & 0x80808080) !== 0;
}

/** A request's body, which is valid UTF-8. */
export class Source {
  readonly bytes: Buffer;
  readonly length: number;
  readonly #words: DataView;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
    this.length = bytes.length;
    this.#words = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  /** The last line ends like any other, whether or not its line feed was sent. */
  byteAt(at: number): number {
    return at < this.length ? this.bytes[at]! : LF;
  }

  endsLine(at: number): boolean {
    const byte = this.byteAt(at);
    return byte === LF || byte === CR;
  }

  skipBlanks(start: number): number {
    let at = start;
    while (this.byteAt(at) === SPACE || this.byteAt(at) === TAB) at++;
    return at;
  }

  endOf({ classes }: Token, start: number): number {
    const { bytes, length } = this;
    for (let at = start; at < length; at++) {
      const kind = classes[bytes[at]!];
      if (kind === PLAIN) continue;
      if (kind === END) return at;
      if (!this.endsLine(at + 1)) at++;
    }
    return length;
  }

  /** As `endOf`, four bytes at a time while none of them matters: series keys are half of most bodies. */
  endOfSeriesKey(start: number): number {
    const words = this.#words;
    let at = start;
    while (at + 4 <= this.length && !hasSpecialByte(words.getInt32(at, true))) at += 4;
    return this.endOf(tokens.seriesKey, at);
  }

  textOf({ escapes }: Token, start: number, end: number): string {
    const text = this.bytes.toString('utf8', start, end);
    return escapes && text.includes('\\') ? text.replace(escapes, '$1') : text;
  }

  /** Gives what `textOf` does, for many tokens between `start` and `end`, with fewer calls into native code. */
  textsIn(start: number, end: number): Source['textOf'] {
    const whole = this.bytes.toString('utf8', start, end);
    const isPlain = whole.length === end - start && !whole.includes('\\');
    return (token, from, to) =>
      isPlain && to - from <= MAX_COPIED_LENGTH ? whole.slice(from - start, to - start) : this.textOf(token, from, to);
  }

  /** Whether the `length` bytes at `at` repeat those at `earlier`. */
  repeats(at: number, earlier: number, length: number): boolean {
    return this.holds(at, this.#words, earlier, length);
  }

  /** Whether the `length` bytes at `at` are those at `start` of other UTF-8. */
  holds(at: number, other: DataView, start: number, length: number): boolean {
    if (at + length > this.length) return false;
    const words = this.#words;
    if (length < 8) {
      for (let done = 0; done < length; done++)
        if (words.getUint8(at + done) !== other.getUint8(start + done)) return false;
      return true;
    }
    // Floats compare eight bytes at once. No eight bytes of UTF-8 spell a NaN or a negative zero.
    const last = length - 8;
    for (let done = 0; done < last; done += 8) {
      if (words.getFloat64(at + done, true) !== other.getFloat64(start + done, true)) return false;
    }
    return words.getFloat64(at + last, true) === other.getFloat64(start + last, true);
  }

  /** Every step can be undone, so the same bytes never give the same hash under two seeds. */
  hash(seed: number, start: number, end: number): number {
    let hash = seed;
    let at = start;
    for (; at + 4 <= end; at += 4) hash = hashStep(hash, this.#words.getInt32(at, true));
    for (; at < end; at++) hash = hashStep(hash, this.bytes[at]!);
    return hash;
  }

  /** The token at `start` as it was typed, for a message. */
  quote(kind: Token, start: number): string {
    return excerpt(this.bytes.toString('utf8', start, Math.min(this.endOf(kind, start), start + 256)));
  }

  locate(at: number): string {
    return `Line ${lineAt(this.bytes, at)}`;
  }

  malformed(at: number, reason: string): Error {
    return failure('InvalidArguments', `${this.locate(at)}: ${reason}`);
  }
}
