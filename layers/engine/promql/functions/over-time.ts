import { overWindows, type Window } from '../evaluation/windows.ts';
import {
  checkQuantiles,
  count,
  deviation,
  extremeAt,
  maximum,
  mean,
  minimum,
  quantile,
  sum,
  variance,
} from './statistics.ts';
import { type FunctionTable, perWindow, vectorFunction } from './table.ts';

const cheap = { constantCost: true };

function medianAbsoluteDeviation(window: Window): number {
  const values = window.values.subarray(window.from, window.to);
  if (values.includes(Number.NaN)) return Number.NaN;
  const median = quantile(window, 0.5);
  return quantile({ values: values.map((value) => Math.abs(value - median)), from: 0, to: values.length }, 0.5);
}

export const overTimeFunctions: FunctionTable = {
  sum_over_time: perWindow(sum),
  avg_over_time: perWindow(mean),
  min_over_time: perWindow(minimum),
  max_over_time: perWindow(maximum),
  count_over_time: perWindow(count, cheap),
  stddev_over_time: perWindow(deviation),
  stdvar_over_time: perWindow(variance),
  mad_over_time: perWindow(medianAbsoluteDeviation),
  first_over_time: perWindow(({ values, from }) => values[from], { ...cheap, keepName: true }),
  last_over_time: perWindow(({ values, to }) => values[to - 1], { ...cheap, keepName: true }),
  ts_of_first_over_time: perWindow(({ times, from }) => times[from]! / 1000, cheap),
  ts_of_last_over_time: perWindow(({ times, to }) => times[to - 1]! / 1000, cheap),
  ts_of_min_over_time: perWindow((window) => window.times[extremeAt(window, -1)]! / 1000),
  ts_of_max_over_time: perWindow((window) => window.times[extremeAt(window, 1)]! / 1000),
  quantile_over_time: vectorFunction(['scalar', 'range vector'], async (scope, [phi, ranges]) => {
    const phis = checkQuantiles(scope, await scope.scalar(phi!));
    return overWindows(scope, await scope.ranges(ranges!), (window) => quantile(window, phis[window.step]!));
  }),
};
