import { failure, type MillraceError } from '../../errors/error.ts';

export type TokenKind =
  /** A keyword or an unquoted name, in lower case. */
  | 'word'
  /** A name in double quotes, which can also stand for a string. */
  | 'quoted'
  | 'backticked'
  | 'string'
  /** `x'ff'` or `0xff`; the value holds the digits. */
  | 'hex'
  | 'number'
  /** `$1` with the value `1`, or `?` with an empty value. */
  | 'parameter'
  | 'symbol'
  | 'end';

export interface Token {
  readonly kind: TokenKind;
  /** With quotes and escapes resolved. */
  readonly value: string;
  /** Offsets into the text; `end` is just past the token. */
  readonly start: number;
  readonly end: number;
}

const SPACE = /\s+|--[^\n\r]*/y;
const WORD = /[\p{L}_][\p{L}\p{M}\p{N}_$]*/uy;
const NUMBER = /(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?/iy;
const HEX_NUMBER = /0x[\da-f]+/iy;
const PARAMETER = /\$\d+|\?/y;
const DOLLAR_QUOTE = /\$\w*\$/y;
const SYMBOL = /!~~\*|!~~|~~\*|!~\*|<=>|->>|~~|!~|~\*|<>|!=|<=|>=|==|=>|\|\||::|->|<<|>>|@@|@>|<@|&&|./suy;
const ESCAPE = /\\(?:u([\da-f]{4})|x([\da-f]{1,2})|([0-7]{1,3})|(.))|''/gis;
const CONTROLS: Readonly<Record<string, string>> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t' };

export function syntaxError(text: string, offset: number, problem: string): MillraceError {
  let [line, lineStart] = [1, 0];
  for (let at = text.indexOf('\n'); at >= 0 && at < offset; at = text.indexOf('\n', at + 1)) {
    line++;
    lineStart = at + 1;
  }
  return failure('InvalidSyntax', `${problem} at line ${line}, column ${offset - lineStart + 1}`);
}

/** The first token at or after `offset`. Any character is at least a symbol, so embedded languages can be skipped. */
export function tokenAt(text: string, offset: number): Token {
  const start = skipSpace(text, offset);
  if (start >= text.length) return { kind: 'end', value: '', start, end: start };
  const first = text[start]!;
  if (first === ',' || first === '(' || first === ')') return { kind: 'symbol', value: first, start, end: start + 1 };
  if (first === "'") return quoted(text, start, 'string');
  if (first === '"') return quoted(text, start, 'quoted');
  if (first === '`') return quoted(text, start, 'backticked');
  if (text[start + 1] === "'") {
    if (first === 'x' || first === 'X') return { ...quoted(text, start + 1, 'hex'), start };
    if (first === 'n' || first === 'N') return { ...quoted(text, start + 1, 'string'), start };
    if (first === 'e' || first === 'E') return escapedString(text, start);
  }
  let found = first === '0' ? matchAt(HEX_NUMBER, text, start) : undefined;
  if (found) return { kind: 'hex', value: found.slice(2), start, end: start + found.length };
  found = matchAt(NUMBER, text, start);
  if (found) return { kind: 'number', value: found, start, end: start + found.length };
  found = matchAt(WORD, text, start);
  if (found) return { kind: 'word', value: found.toLowerCase(), start, end: start + found.length };
  found = matchAt(PARAMETER, text, start);
  if (found) return { kind: 'parameter', value: found.slice(1), start, end: start + found.length };
  found = matchAt(DOLLAR_QUOTE, text, start);
  if (found) return dollarQuoted(text, start, found);
  found = matchAt(SYMBOL, text, start)!;
  return { kind: 'symbol', value: found, start, end: start + found.length };
}

function matchAt(pattern: RegExp, text: string, offset: number): string | undefined {
  pattern.lastIndex = offset;
  return pattern.test(text) ? text.slice(offset, pattern.lastIndex) : undefined;
}

function skipSpace(text: string, from: number): number {
  for (let at = from; ; ) {
    SPACE.lastIndex = at;
    if (SPACE.test(text)) {
      at = SPACE.lastIndex;
    } else if (text.startsWith('/*', at)) {
      const close = text.indexOf('*/', at + 2);
      if (close < 0) throw syntaxError(text, at, 'Expected */ to close the comment that starts');
      at = close + 2;
    } else {
      return at;
    }
  }
}

function quoted(text: string, start: number, kind: TokenKind): Token {
  const quote = text[start]!;
  let close = text.indexOf(quote, start + 1);
  while (close >= 0 && text[close + 1] === quote) close = text.indexOf(quote, close + 2);
  if (close < 0) throw syntaxError(text, start, `Expected a closing ${quote} for the text that starts`);
  return { kind, value: text.slice(start + 1, close).replaceAll(quote + quote, quote), start, end: close + 1 };
}

function escapedString(text: string, start: number): Token {
  let at = start + 2;
  while (text[at] !== "'" || text[at + 1] === "'") {
    if (at >= text.length) throw syntaxError(text, start, "Expected a closing ' for the text that starts");
    at += text[at] === '\\' || text[at] === "'" ? 2 : 1;
  }
  const value = text.slice(start + 2, at).replace(ESCAPE, (_, unicode, hex, octal, other = "'") => {
    if (unicode ?? hex) return String.fromCharCode(Number.parseInt(unicode ?? hex, 16));
    return octal ? String.fromCharCode(Number.parseInt(octal, 8)) : (CONTROLS[other] ?? other);
  });
  return { kind: 'string', value, start, end: at + 1 };
}

function dollarQuoted(text: string, start: number, tag: string): Token {
  const close = text.indexOf(tag, start + tag.length);
  if (close < 0) throw syntaxError(text, start, `Expected a closing ${tag} for the text that starts`);
  return { kind: 'string', value: text.slice(start + tag.length, close), start, end: close + tag.length };
}
