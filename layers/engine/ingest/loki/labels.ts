import { isUtf8 } from 'node:buffer';
import { excerpt } from '../../errors/excerpt.ts';

const ESCAPES = new Map(Object.entries({ a: '\x07', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' }));
const ESCAPE = /\\(?:x([\da-fA-F]{2})|([0-3][0-7]{2})|u([\da-fA-F]{4})|U(00(?:0[\da-fA-F]|10)[\da-fA-F]{4})|(.))/gs;

/** `{job="api", path="C:\\logs"}`, whose values are quoted as Go quotes them. A text says what is wrong. */
export function parseLabels(bytes: Uint8Array): Map<string, string> | string {
  const text = Buffer.from(bytes).toString();
  const invalid = () => `the labels ${excerpt(text)} are not of the form {name="value", …} in UTF-8`;
  let at = 0;
  const take = (token: RegExp) => {
    token.lastIndex = at;
    const found = token.exec(text)?.[0];
    at += found?.length ?? 0;
    return found;
  };
  const quoted = () => {
    if (!take(/\s*"/y)) return undefined;
    const start = at;
    while (at < text.length && text[at] !== '"') at += text[at] === '\\' ? 2 : 1;
    return at < text.length ? unquote(text.slice(start, at++)) : undefined;
  };
  const labels = new Map<string, string>();
  if (!isUtf8(bytes) || (text !== '' && !take(/\s*\{/y))) return invalid();
  while (text !== '' && !take(/\s*\}\s*$/y)) {
    const name = take(/\s*[^\s=,{}"]+/y)?.trim() ?? quoted();
    const value = name !== undefined && take(/\s*=/y) ? quoted() : undefined;
    if (name === undefined || value === undefined || take(/\s*(?:,|(?=\}))/y) === undefined) return invalid();
    labels.set(name, value);
  }
  return labels;
}

/** Some escapes stand for single bytes, so the text is put together as bytes. */
function unquote(text: string): string | undefined {
  if (!text.includes('\\')) return text;
  const asBytes = (characters: string) => Buffer.from(characters).toString('latin1');
  const unescaped = asBytes(text).replace(ESCAPE, (_, hex, octal, short, long, other) => {
    if (hex ?? octal) return String.fromCharCode(Number.parseInt(hex ?? octal, hex ? 16 : 8));
    return other ? (ESCAPES.get(other) ?? other) : asBytes(String.fromCodePoint(Number.parseInt(short ?? long, 16)));
  });
  const bytes = Buffer.from(unescaped, 'latin1');
  return isUtf8(bytes) ? bytes.toString() : undefined;
}
