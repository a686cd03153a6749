import { failure } from '../../errors/error.ts';
import { timeAt } from '../evaluation/scope.ts';
import { overWindows, type Window } from '../evaluation/windows.ts';
import { sampleText } from '../number-text.ts';
import { count, Sum } from './statistics.ts';
import { type FunctionTable, perWindow, vectorFunction } from './table.ts';

/** The least-squares line through the samples: its slope per second, and its value at `origin`. */
function fitLine({ times, values, from, to }: Window, origin: number): { slope: number; intercept: number } {
  const [xs, ys, products, squares] = [new Sum(), new Sum(), new Sum(), new Sum()];
  let constant = true;
  for (let i = from; i < to; i++) {
    const x = (times[i]! - origin) / 1000;
    constant &&= values[i] === values[from];
    xs.add(x);
    ys.add(values[i]!);
    products.add(x * values[i]!);
    squares.add(x * x);
  }
  // Rounding would tilt a level line.
  if (constant && Number.isFinite(values[from])) return { slope: 0, intercept: values[from]! };
  const n = to - from;
  const slope = (products.value - (xs.value * ys.value) / n) / (squares.value - (xs.value * xs.value) / n);
  return { slope, intercept: ys.value / n - (slope * xs.value) / n };
}

/** Holt's linear method. */
function smooth({ values, from, to }: Window, smoothing: number, trendFactor: number): number {
  let level = values[from]!;
  let trend = values[from + 1]! - level;
  for (let i = from + 1; i < to; i++) {
    const previous = level;
    level = smoothing * values[i]! + (1 - smoothing) * (level + trend);
    trend = trendFactor * (level - previous) + (1 - trendFactor) * trend;
  }
  return level;
}

function factor(name: string, value: number): number {
  if (!(value <= 0 || value >= 1)) return value;
  throw failure('EngineExecuteQuery', `The ${name} factor must lie between 0 and 1, not at ${sampleText(value)}`);
}

export const trendFunctions: FunctionTable = {
  deriv: perWindow((window) => (count(window) < 2 ? undefined : fitLine(window, window.times[window.from]!).slope)),
  predict_linear: vectorFunction(['range vector', 'scalar'], async (scope, [ranges, ahead]) => {
    const seconds = await scope.scalar(ahead!);
    return overWindows(scope, await scope.ranges(ranges!), (window) => {
      if (count(window) < 2) return undefined;
      const { slope, intercept } = fitLine(window, timeAt(scope.grid, window.step));
      return slope * seconds[window.step]! + intercept;
    });
  }),
  double_exponential_smoothing: vectorFunction(['range vector', 'scalar', 'scalar'], async (scope, args) => {
    const [smoothings, trends] = [await scope.scalar(args[1]!), await scope.scalar(args[2]!)];
    return overWindows(scope, await scope.ranges(args[0]!), (window) => {
      const [smoothing, trend] = [factor('smoothing', smoothings[window.step]!), factor('trend', trends[window.step]!)];
      return count(window) < 2 ? undefined : smooth(window, smoothing, trend);
    });
  }),
};
