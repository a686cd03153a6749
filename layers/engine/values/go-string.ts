import { isUtf8 } from 'node:buffer';

const ESCAPES = new Map(Object.entries({ a: 7, b: 8, f: 12, n: 10, r: 13, t: 9, v: 11, '\\': 92 }));
const PIECE = /[^\\]+|\\(?:x(\p{AHex}{2})|([0-3][0-7]{2})|u(\p{AHex}{4})|U(\p{AHex}{8})|(.?))/gsu;

/**
 * What stands between the quotes of a string with Go's escapes. Some of them are single bytes, so the result
 * is undefined if it is not UTF-8. `onInvalid` gives the text for an escape that Go refuses, or throws.
 */
export function unescapeGo(body: string, quote: string, onInvalid: (sequence: string) => string): string | undefined {
  const pieces = Array.from(body.matchAll(PIECE), ([piece, hex, octal, short, long, single]) => {
    if (hex || octal) return Buffer.of(hex ? Number.parseInt(hex, 16) : Number.parseInt(octal!, 8));
    if (short || long) {
      const code = Number.parseInt((short ?? long)!, 16);
      const isCharacter = code <= 0x10ffff && (code < 0xd800 || code >= 0xe000);
      return Buffer.from(isCharacter ? String.fromCodePoint(code) : onInvalid(piece));
    }
    if (single === undefined) return Buffer.from(piece);
    const byte = single === quote ? quote.charCodeAt(0) : ESCAPES.get(single);
    return byte === undefined ? Buffer.from(onInvalid(piece)) : Buffer.of(byte);
  });
  const bytes = Buffer.concat(pieces);
  return isUtf8(bytes) ? bytes.toString() : undefined;
}
