import { failure } from '../errors/error.ts';
import { durationText, parseDuration } from '../values/duration.ts';
import { parseTtl } from './ttl.ts';

/** Options as a user or a protocol gave them: names in any case, values unchecked. */
export type GivenOptions = Iterable<readonly [string, string]> | Readonly<Record<string, string>>;

export interface OptionValue {
  readonly expected: string;
  /** The spelling to store, or undefined if `text` is not such a value. */
  normalize(text: string): string | undefined;
}

export function optionEntries(given: GivenOptions): (readonly [string, string])[] {
  const entries = Symbol.iterator in given ? [...given] : Object.entries(given);
  return entries.map(([name, value]) => [name.toLowerCase(), value]);
}

export function readOption(name: string, value: OptionValue, text: string): string {
  const normalized = value.normalize(text);
  if (normalized !== undefined) return normalized;
  throw failure('InvalidArguments', `The option '${name}' cannot be '${text}': it takes ${value.expected}`);
}

export const anyText: OptionValue = { expected: 'any text', normalize: (text) => text };

export function oneOf(...words: string[]): OptionValue {
  return {
    expected: words.map((word) => `'${word}'`).join(' or '),
    normalize: (text) => words.find((word) => word.toLowerCase() === text.toLowerCase()),
  };
}

export const flag = oneOf('true', 'false');

function matching(expected: string, test: (text: string) => boolean): OptionValue {
  return { expected, normalize: (text) => (test(text) ? text : undefined) };
}

export function count(least: number, most = 2 ** 32 - 1): OptionValue {
  return matching(
    `a whole number from ${least} to ${most}`,
    (text) => /^\d+$/.test(text) && Number(text) >= least && Number(text) <= most,
  );
}

export const rate: OptionValue = {
  expected: 'a number above 0 and at most 1',
  normalize: (text) => (Number(text) > 0 && Number(text) <= 1 ? String(Number(text)) : undefined),
};

export const duration = matching("a duration above zero, such as '2h'", (text) => (parseDuration(text) ?? 0n) > 0n);

const SIZE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'];

function parseSize(text: string): number | undefined {
  const match = /^(\d+(?:\.\d+)?)\s*(?:([KMGTP])(?:i?B)?|B)?$/i.exec(text.trim());
  return match ? Number(match[1]) * 1024 ** ' KMGTP'.indexOf(match[2]?.toUpperCase() ?? ' ') : undefined;
}

export const size = matching("a size such as '512MB'", (text) => parseSize(text) !== undefined);

export const roundedSize: OptionValue = {
  expected: size.expected,
  normalize(text) {
    const bytes = parseSize(text);
    if (bytes === undefined) return undefined;
    const power = SIZE_UNITS.findLastIndex((_, index) => bytes >= 1024 ** index);
    return power <= 0 ? `${Math.floor(bytes)}B` : `${(bytes / 1024 ** power).toFixed(1)}${SIZE_UNITS[power]}`;
  },
};

export const ttl: OptionValue = {
  expected: "a duration such as '7d' or '1h 30m', 'forever' or 'instant'",
  normalize(text) {
    const parsed = parseTtl(text);
    return typeof parsed === 'bigint' ? durationText(parsed) : parsed;
  },
};
