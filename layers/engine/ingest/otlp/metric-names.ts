/** How OpenTelemetry's names become Prometheus's. */
export interface Translation {
  /** Replace what Prometheus 2 does not allow in a name. */
  readonly escapes: boolean;
  /** Add the unit, and `_total` for a counter. */
  readonly suffixes: boolean;
}

/** The first is the default. */
export const TRANSLATIONS: ReadonlyMap<string, Translation> = new Map([
  ['UnderscoreEscapingWithSuffixes', { escapes: true, suffixes: true }],
  ['UnderscoreEscapingWithoutSuffixes', { escapes: true, suffixes: false }],
  ['NoUTF8EscapingWithSuffixes', { escapes: false, suffixes: true }],
  ['NoTranslation', { escapes: false, suffixes: false }],
]);

const words = (table: Record<string, string>) => new Map(Object.entries(table));

const UNITS = words({
  d: 'days',
  h: 'hours',
  min: 'minutes',
  s: 'seconds',
  ms: 'milliseconds',
  us: 'microseconds',
  ns: 'nanoseconds',
  By: 'bytes',
  KiBy: 'kibibytes',
  MiBy: 'mebibytes',
  GiBy: 'gibibytes',
  TiBy: 'tibibytes',
  kBy: 'kilobytes',
  KBy: 'kilobytes',
  MBy: 'megabytes',
  GBy: 'gigabytes',
  TBy: 'terabytes',
  m: 'meters',
  V: 'volts',
  A: 'amperes',
  J: 'joules',
  W: 'watts',
  g: 'grams',
  Cel: 'celsius',
  Hz: 'hertz',
  '%': 'percent',
  '1': '',
});

const PER_UNITS = words({
  s: 'second',
  m: 'minute',
  min: 'minute',
  h: 'hour',
  d: 'day',
  w: 'week',
  mo: 'month',
  y: 'year',
});

function tokensOf(text: string): string[] {
  return text.split(/[^a-zA-Z0-9:]+/).filter(Boolean);
}

/** `By/s` as `['bytes', 'per_second']`. What stands in braces only annotates a unit. */
function unitWords(unit: string): string[] {
  const [main = '', per = ''] = unit
    .replace(/\{[^{}]*\}/g, '')
    .split('/', 2)
    .map((part) => part.trim());
  const divisor = tokensOf(PER_UNITS.get(per) ?? per).join('_');
  return [tokensOf(UNITS.get(main) ?? main).join('_'), divisor && `per_${divisor}`].filter(Boolean);
}

export function unitName(unit: string): string {
  return unitWords(unit).join('_');
}

/** `type` is Prometheus's. `ratio` is for a gauge whose unit is 1. */
export function metricName(
  { name, unit, type, ratio }: { name: string; unit: string; type: string; ratio: boolean },
  { escapes, suffixes }: Translation,
): string {
  let tokens = escapes ? tokensOf(name) : name.split('_');
  if (name === '' || tokens.length === 0) return '';
  if (suffixes) {
    const last = type === 'counter' ? 'total' : ratio ? 'ratio' : undefined;
    tokens = tokens.filter((token, index) => token !== last || (!escapes && index < tokens.length - 1));
    const padded = `_${tokens.join('_')}_`;
    tokens.push(...unitWords(unit).filter((word) => !padded.includes(`_${word}_`)), ...(last ? [last] : []));
  }
  const joined = tokens.join('_');
  return escapes && /^\d/.test(joined) ? `_${joined}` : joined;
}

export function labelName(key: string, { escapes }: Translation): string {
  if (!escapes) return key;
  const name = key.replace(/\W/gu, '_');
  if (/^\d/.test(name)) return `key_${name}`;
  return /^_(?!_)/.test(name) ? `key${name}` : name;
}
