import type { Value } from '../../layers/engine/values/value.ts';
import { NOW, type Point } from './points.ts';

const name = (ends: string) => String.raw`(?:\\[^\r\n]|\\(?![^\r\n])|[^\\\r\n${ends}])+`;
const [MEASUREMENT, KEY, TAG_VALUE] = [name(', '), name('=, '), name(', ')];

/** The grammar as regular expressions, with an object a row and no shortcuts. Undefined for a text that breaks it. */
export function referencePoints(text: string): Point[] | undefined {
  let at = 0;
  const take = (pattern: string) => {
    const expression = new RegExp(pattern, 'y');
    expression.lastIndex = at;
    const match = expression.exec(text);
    if (match) at += match[0].length;
    return match ?? undefined;
  };
  const endOfLine = () => take(String.raw`[ \t]*(?:\r|\n|$)`);

  const points: Point[] = [];
  while (at < text.length) {
    take(String.raw`\ufeff?[ \t]*(?:#[^\r\n]*)?`);
    if (endOfLine()) continue;
    const measurement = take(MEASUREMENT)?.[0].replace(/\\([, \\])/g, '$1');
    if (measurement === undefined) return undefined;
    const tags: Point['tags'] = new Map();
    while (take(',')) {
      const tag = take(`(${KEY})=(${TAG_VALUE})`);
      if (!tag || tags.has(unescaped(tag[1]!))) return undefined;
      tags.set(unescaped(tag[1]!), unescaped(tag[2]!));
    }
    if (!take(String.raw` [ \t]*`)) return undefined;
    const fields: Point['fields'] = new Map();
    do {
      const field = take(String.raw`(${KEY})=("(?:\\[^]|[^"\\])*"|[^", \t\r\n][^, \t\r\n]*)`);
      const value = field && fieldValue(field[2]!);
      if (!value) return undefined;
      fields.set(unescaped(field[1]!), value);
    } while (take(','));
    const time = BigInt(take(String.raw`[ \t]+([+-]?\d+)`)?.[1] ?? `${NOW}000000`);
    if (!endOfLine() || BigInt.asIntN(64, time) !== time) return undefined;
    points.push({ measurement, tags, fields, time });
  }
  const measurements = [...new Set(points.map((point) => point.measurement))];
  return measurements.flatMap((measurement) => points.filter((point) => point.measurement === measurement));
}

function unescaped(text: string): string {
  return text.replace(/\\([=, \\])/g, '$1');
}

function fieldValue(text: string): [string, Value] | undefined {
  if (text.startsWith('"')) return ['string', text.slice(1, -1).replace(/\\(["\\])/g, '$1')];
  if (/^(t|T|true|True|TRUE|f|F|false|False|FALSE)$/.test(text)) return ['boolean', /^t/i.test(text)];
  if (/^[+-]?\d+[iu]$/.test(text)) {
    const integer = BigInt(text.slice(0, -1));
    if (text.endsWith('i')) return BigInt.asIntN(64, integer) === integer ? ['int64', integer] : undefined;
    return BigInt.asUintN(64, integer) === integer ? ['uint64', integer] : undefined;
  }
  const isFloat = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text) && Number.isFinite(Number(text));
  return isFloat ? ['float64', Number(text)] : undefined;
}
