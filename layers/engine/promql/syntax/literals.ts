import { isUtf8 } from 'node:buffer';

const UNITS = [
  ['y', 31_536_000_000],
  ['w', 604_800_000],
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['m', 60_000],
  ['s', 1000],
  ['ms', 1],
] as const;

const DURATION = new RegExp(`^${UNITS.map(([unit]) => `(?:(\\d+)${unit})?`).join('')}$`);

/** Milliseconds in a text such as `1h30m`. Unlike in SQL, a year has 365 days and units come largest first. */
export function parseDurationLiteral(text: string): number | undefined {
  const parts = text === '' ? null : DURATION.exec(text);
  return parts ? UNITS.reduce((sum, [, size], index) => sum + Number(parts[index + 1] ?? 0) * size, 0) : undefined;
}

export function durationText(milliseconds: number): string {
  let [rest, text] = [Math.abs(milliseconds), ''];
  for (const [unit, size] of UNITS) {
    // 90d reads better than 12w6d.
    if (rest < size || ((unit === 'y' || unit === 'w') && rest % size !== 0)) continue;
    text += `${Math.floor(rest / size)}${unit}`;
    rest %= size;
  }
  return `${milliseconds < 0 ? '-' : ''}${text || '0s'}`;
}

/** An unsigned number as the grammar accepts it. */
export function parseNumberLiteral(text: string): number {
  const digits = text.replaceAll('_', '');
  if (/^0[0-7]+$/.test(digits)) return Number.parseInt(digits, 8);
  return digits.toLowerCase() === 'inf' ? Infinity : Number(digits);
}

const ESCAPES = new Map(Object.entries({ a: 7, b: 8, f: 12, n: 10, r: 13, t: 9, v: 11, '\\': 92 }));
const PIECE = /[^\\]+|\\(?:x(\p{AHex}{2})|([0-3][0-7]{2})|u(\p{AHex}{4})|U(\p{AHex}{8})|(.?))/gsu;

/** The text of a quoted string with Go's escapes. `refuse` is told what is wrong with it. */
export function unquote(literal: string, refuse: (reason: string) => never): string {
  const quote = literal[0]!;
  if (literal.length < 2 || !literal.endsWith(quote)) refuse('the string is not closed');
  const body = literal.slice(1, -1);
  if (quote === '`') return body;
  const pieces = Array.from(body.matchAll(PIECE), ([piece, hex, octal, short, long, single]) => {
    if (hex || octal) return Buffer.of(hex ? Number.parseInt(hex, 16) : Number.parseInt(octal!, 8));
    if (short || long) {
      const code = Number.parseInt((short ?? long)!, 16);
      if (code > 0x10ffff || (code >= 0xd800 && code < 0xe000)) refuse(`${piece} is not a Unicode character`);
      return Buffer.from(String.fromCodePoint(code));
    }
    if (single === undefined) return Buffer.from(piece);
    if (single === '') refuse('the string is not closed');
    const byte = single === quote ? quote.charCodeAt(0) : ESCAPES.get(single);
    return Buffer.of(byte ?? refuse(`unknown escape sequence ${piece}; write a backslash as \\\\`));
  });
  const bytes = Buffer.concat(pieces);
  return isUtf8(bytes) ? bytes.toString() : refuse('the string is not valid UTF-8');
}
