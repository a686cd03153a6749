import type { Run } from './by-step.ts';
import { type Ranges, type Scope, type Series, timeAt } from './scope.ts';
import { SeriesBuilder } from './series.ts';

/** The samples of one series after `start` and up to `end`. The arrays also hold those around them. */
export interface Window extends Run {
  readonly times: Float64Array;
  readonly start: number;
  readonly end: number;
  readonly step: number;
}

export type WindowFunction = (window: Window) => number | undefined;

export interface WindowOptions {
  readonly keepName?: boolean | undefined;
  /** The function's cost does not grow with the window. */
  readonly constantCost?: boolean | undefined;
}

/** Applies a function to each window that holds a sample; in smoothed ranges, also to the empty ones between them. */
export async function overWindows(
  { budget }: Scope,
  { series, ends, width, edges }: Ranges,
  apply: WindowFunction,
  { keepName = false, constantCost = false }: WindowOptions = {},
): Promise<Series[]> {
  const results: Series[] = [];
  const visitEmpty = edges === 'smoothed';
  for (const { labels, dropName = false, times, values } of series) {
    if (times.length === 0) continue;
    const stepReaching = (time: number) => Math.ceil((time - ends.start) / ends.step);
    const first = ends.step > 0 ? Math.max(0, stepReaching(times[0]!)) : 0;
    const after = ends.step > 0 ? Math.min(ends.count, stepReaching(times.at(-1)! + width)) : ends.count;
    if (after <= first) continue;

    const builder = new SeriesBuilder(budget, labels, dropName || !keepName, after - first);
    const window = { times, values, from: 0, to: 0, start: 0, end: 0, step: 0 };
    await budget.repeat(after - first, (index) => {
      const end = timeAt(ends, first + index);
      const start = end - width;
      let { from, to } = window;
      while (to < times.length && times[to]! <= end) to++;
      while (from < to && times[from]! <= start) from++;
      window.from = from;
      window.to = to;
      if (from === to && !visitEmpty) return 0;
      window.start = start;
      window.end = end;
      window.step = first + index;
      const value = apply(window);
      if (value !== undefined) builder.add(first + index, value);
      return constantCost ? 4 : 4 * (to - from);
    });
    results.push(...builder.finish());
  }
  return results;
}
