import uPlot from 'uplot';
import { tickTexts } from '../data/quantities.ts';
import type { Plot } from '../data/series.ts';
import { colourOf } from './palette.ts';

const [SECOND, MINUTE, DAY] = [1000, 60_000, 86_400_000];
const DATE = '\n{YYYY}-{MM}-{DD}';

/** By the least distance between ticks: a tick's text, then what is added where the year, month or day changes. */
const TIME_TICKS = [
  [365 * DAY, '{YYYY}', null, null, null, null, null, null, 1],
  [28 * DAY, '{MMM}', '\n{YYYY}', null, null, null, null, null, 1],
  [DAY, '{MMM} {D}', '\n{YYYY}', null, null, null, null, null, 1],
  [MINUTE, '{HH}:{mm}', DATE, null, DATE, null, null, null, 1],
  [SECOND, '{HH}:{mm}:{ss}', DATE, null, DATE, null, null, null, 1],
  [1, '{mm}:{ss}.{fff}', `${DATE} {HH}h`, null, null, null, null, null, 1],
];

/** How a plot is drawn: as lines, or as bars that are each `barWidth` milliseconds wide. The colours are `host`'s. */
export function chartOptions(host: HTMLElement, { times, series }: Plot, barWidth: number | undefined): uPlot.Options {
  const { color, borderTopColor, fontFamily } = getComputedStyle(host);
  const axis = {
    stroke: color,
    font: `11px ${fontFamily}`,
    ticks: { show: false },
    grid: { stroke: borderTopColor, width: 1 },
  };
  const bars: uPlot.Scales = {
    x: { range: () => [times[0]!, times.at(-1)! + barWidth!] },
    y: { range: (_chart, _min, max) => [0, Math.max(max, 1)] },
  };
  // Left alone, uPlot spreads a single moment over years.
  const lines: uPlot.Scales = {
    x: { range: (_chart, min, max) => (times.length > 1 ? [min, max] : [times[0]! - MINUTE, times[0]! + MINUTE]) },
  };
  return {
    width: host.clientWidth,
    height: host.clientHeight,
    ms: 1,
    padding: [12, 28, 0, 0],
    tzDate: (millis) => uPlot.tzDate(new Date(millis), 'Etc/UTC'),
    legend: { show: false },
    cursor: { y: false, drag: { setScale: !barWidth }, points: { show: !barWidth } },
    scales: barWidth ? bars : lines,
    axes: [
      { ...axis, values: TIME_TICKS, space: 90, size: 42, grid: { show: false } },
      {
        ...axis,
        size: (_chart, labels) => Math.max(64, ...(labels ?? []).map(({ length }) => 16 + 7 * length)),
        values: (_chart, ticks) =>
          tickTexts(ticks).map((text, index) => (barWidth && !Number.isInteger(ticks[index]) ? '' : text)),
      },
    ],
    series: [
      {},
      ...series.map(({ values }, index): uPlot.Series => {
        const colour = colourOf(index);
        if (barWidth) {
          return {
            fill: colour,
            width: 0,
            points: { show: false },
            paths: uPlot.paths.bars!({ align: 1, size: [0.85] }),
          };
        }
        const isSparse = values.filter((value) => value != null).length < 30;
        return {
          stroke: colour,
          width: 1.75,
          fill: series.length === 1 ? `${colour}1f` : undefined,
          points: { show: isSparse, size: 6, fill: colour },
        };
      }),
    ],
  };
}
