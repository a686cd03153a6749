import { unescapeGo } from '../../values/go-string.ts';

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

/** The text of a quoted string with Go's escapes. `refuse` is told what is wrong with it. */
export function unquote(literal: string, refuse: (reason: string) => never): string {
  const quote = literal[0]!;
  if (literal.length < 2 || !literal.endsWith(quote)) refuse('the string is not closed');
  const body = literal.slice(1, -1);
  if (quote === '`') return body;
  return unescapeGo(body, quote, (sequence) => refuse(faultOf(sequence))) ?? refuse('the string is not valid UTF-8');
}

function faultOf(sequence: string): string {
  if (sequence === '\\') return 'the string is not closed';
  if (/^\\u./i.test(sequence)) return `${sequence} is not a Unicode character`;
  return `unknown escape sequence ${sequence}; write a backslash as \\\\`;
}
