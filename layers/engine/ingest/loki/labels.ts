import { isUtf8 } from 'node:buffer';
import { excerpt } from '../../errors/excerpt.ts';
import { unescapeGo } from '../../values/go-string.ts';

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

/** An escape that Go would refuse stays as it was written, and half of a surrogate pair becomes U+FFFD. */
function unquote(text: string): string | undefined {
  if (!text.includes('\\')) return text;
  return unescapeGo(text, '"', (sequence) => (/^\\(?:u|U0000)[dD]/.test(sequence) ? '\ufffd' : sequence));
}
