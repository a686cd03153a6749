/** PostgreSQL's text for a list of one dimension: `{1,NULL,"a b"}`. */

const ITEM = /\s*(?:"((?:[^"\\]|\\.)*)"\s*|((?:[^"\\,{}\s]|\\.)(?:[^"\\,{}]|\\.)*))(,|$)/gsy;
/** Each character of an item takes some of the regular expression engine's stack. */
const MAX_LENGTH = 4 * 1024 * 1024;

export function parseArrayText(text: string): (string | null)[] | undefined {
  const trimmed = text.trim();
  if (!trimmed.startsWith('{') || !trimmed.endsWith('}') || text.length > MAX_LENGTH) return undefined;
  const inside = trimmed.slice(1, -1).trim();
  const items: (string | null)[] = [];
  for (const [, quoted, bare = '', separator] of inside.matchAll(ITEM)) {
    const isNull = bare.trimEnd().toUpperCase() === 'NULL';
    items.push(isNull ? null : (quoted ?? bare.trimEnd()).replace(/\\(.)/gs, '$1'));
    if (separator === '') return items;
  }
  return inside === '' ? [] : undefined;
}

export function arrayText(items: readonly (string | null)[]): string {
  const spelled = items.map((item) => {
    if (item === null) return 'NULL';
    return /^$|^null$|[\s"\\,{}]/i.test(item) ? `"${item.replace(/["\\]/g, '\\$&')}"` : item;
  });
  return `{${spelled.join(',')}}`;
}
