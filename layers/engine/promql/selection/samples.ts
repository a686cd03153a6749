import type { Labels } from '../labels.ts';

/** A series' samples in the order of their times, which are whole milliseconds and may repeat. */
export interface StoredSeries {
  readonly labels: Labels;
  readonly times: Float64Array;
  /** Bit for bit as stored. Reading a NaN into a variable may change its bits: see `isStale`. */
  readonly values: Float64Array;
}

/** Whether the sample is the NaN with which Prometheus marks the end of a series. */
export function isStale(values: Float64Array, index: number): boolean {
  if (!Number.isNaN(values[index])) return false;
  const halves = new Uint32Array(values.buffer, values.byteOffset + 8 * index, 2);
  return halves[0] === 2 && halves[1] === 0x7ff00000;
}

export function withoutStale(series: StoredSeries): StoredSeries {
  const { labels, times, values } = series;
  if (!values.includes(Number.NaN)) return series;
  const live = (_: number, index: number) => !isStale(values, index);
  return { labels, times: times.filter(live), values: values.filter(live) };
}
