import { syntaxError, type Token, tokenAt } from './lexer.ts';

/** How a MySQL client writes text, which its session's `sql_mode` decides. */
export interface MysqlDialect {
  readonly backslashEscapes: boolean;
  /** Whether `"a"` is a string, and not a column, where it could be either. */
  readonly doubleQuotedStrings: boolean;
}

/** A byte that is not part of a UTF-8 character is held as this plus its value: half a surrogate pair. */
export const RAW_BYTE_BASE = 0xdc00;
const RAW_BYTE = /\p{Surrogate}/u;

const SKIPPED = /\s+|(?:#|--(?=\s|$))[^\n]*|\/\*[\s\S]*?\*\//y;
const INTRODUCER = /(n|_(?:binary|utf8(?:mb[34])?)\s*)(?=')/iy;
const ESCAPED: Readonly<Record<string, string>> = {
  0: '\0',
  b: '\b',
  n: '\n',
  r: '\r',
  t: '\t',
  Z: '\x1a',
  // These keep their backslash, for LIKE.
  '%': '\\%',
  _: '\\_',
};

/** As `tokenAt`, with MySQL's comments and strings. */
export function mysqlTokenAt(text: string, offset: number, dialect: MysqlDialect): Token {
  let start = offset;
  for (SKIPPED.lastIndex = start; SKIPPED.test(text); ) start = SKIPPED.lastIndex;
  // With no space after it this is no comment, so that `1-?` survives a negative number.
  if (text.startsWith('--', start)) return { kind: 'symbol', value: '-', start, end: start + 1 };
  INTRODUCER.lastIndex = start;
  const introducer = INTRODUCER.exec(text)?.[0] ?? '';
  const quote = text[start + introducer.length];
  const isString = quote === "'" || quote === '"';
  const hasEscapes = dialect.backslashEscapes && (quote === "'" || dialect.doubleQuotedStrings);
  const token = isString ? quoted(text, start + introducer.length, hasEscapes) : tokenAt(text, start);
  if (!RAW_BYTE.test(token.value) && !/^_b/i.test(introducer)) return introducer ? { ...token, start } : token;
  if (!isString) throw syntaxError(text, start, 'Expected UTF-8 in the text that starts');
  return { kind: 'hex', value: bytesOf(token.value).toString('hex'), start, end: token.end };
}

function quoted(text: string, start: number, hasEscapes: boolean): Token {
  if (!hasEscapes) return tokenAt(text, start);
  const quote = text[start]!;
  let [value, from] = ['', start + 1];
  for (let at = from; at < text.length; at++) {
    const character = text[at];
    if (character !== quote && character !== '\\') continue;
    value += text.slice(from, at);
    const next = text[++at] ?? '';
    if (character === quote && next !== quote)
      return { kind: quote === "'" ? 'string' : 'quoted', value, start, end: at };
    value += ESCAPED[next] ?? next;
    from = at + 1;
  }
  throw syntaxError(text, start, `Expected a closing ${quote} for the text that starts`);
}

function bytesOf(text: string): Buffer {
  const bytes = Buffer.allocUnsafe(Buffer.byteLength(text));
  let length = 0;
  for (const character of text) {
    const code = character.codePointAt(0)!;
    if (code < 0x80 || code >> 8 === RAW_BYTE_BASE >> 8) bytes[length++] = code;
    else length += bytes.write(character, length);
  }
  return bytes.subarray(0, length);
}

/** The token in standard SQL. */
function standardSpelling({ kind, value, start, end }: Token, text: string): string {
  if (kind === 'parameter') return `$${value} `;
  if (kind === 'hex') return `X'${value}'`;
  const quote = kind === 'string' ? "'" : kind === 'quoted' ? '"' : undefined;
  return quote ? quote + value.replaceAll(quote, quote + quote) + quote : text.slice(start, end);
}

/**
 * What a MySQL client wrote from `start` to `end`, in standard SQL, as views and flows keep it. `tokens` are the
 * strings and the like in that stretch; a token of the kind `end` stands for a comment or other space.
 */
export function respelled(text: string, start: number, end: number, tokens: readonly Token[]): string {
  let [result, from] = ['', start];
  for (const token of tokens) {
    result += text.slice(from, token.start) + (token.kind === 'end' ? ' ' : standardSpelling(token, text));
    from = token.end;
  }
  return result + text.slice(from, end);
}
