import type { TimeUnit } from '../../values/data-type.ts';

/** Times count steps of `multiple` units. */
export interface Precision {
  readonly unit: TimeUnit;
  readonly multiple: number;
}

const SPELLINGS: readonly (readonly [names: string, unit: TimeUnit, multiple: number])[] = [
  ['ns n', 'nanosecond', 1],
  ['us u µ µs', 'microsecond', 1],
  ['ms', 'millisecond', 1],
  ['s', 'second', 1],
  ['m', 'second', 60],
  ['h', 'second', 3600],
];

/** By the names that versions 1 and 2 of InfluxDB's API give them. */
export const precisions: ReadonlyMap<string, Precision> = new Map(
  SPELLINGS.flatMap(([names, unit, multiple]) => names.split(' ').map((name) => [name, { unit, multiple }] as const)),
);
