import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import uPlot from 'uplot';
import type { Period } from '../data/period.ts';
import { roundedText } from '../data/quantities.ts';
import type { Plot } from '../data/series.ts';
import { millisText } from '../data/time.ts';
import { useIsDark } from '../state/theme.ts';
import { chartOptions } from './chart-options.ts';
import { colourOf } from './palette.ts';

interface ChartProps {
  readonly label: string;
  readonly plot: Plot;
  /** Makes it a histogram. */
  readonly barWidth?: number;
  /** Is told of a stretch that the pointer was dragged over. */
  onSelect?(period: Period): void;
}

export function Chart({ label, plot, barWidth, onSelect }: ChartProps) {
  const host = useRef<HTMLDivElement>(null);
  const chart = useRef<uPlot | undefined>(undefined);
  const select = useRef(onSelect);
  select.current = onSelect;
  const [pointed, setPointed] = useState<number>();
  const [hidden, setHidden] = useState<readonly number[]>([]);
  const isDark = useIsDark();

  useLayoutEffect(() => {
    const element = host.current!;
    const options = chartOptions(element, plot, barWidth);
    options.hooks = {
      setCursor: [({ cursor }) => setPointed((barWidth ? cursor.idxs?.[1] : cursor.idx) ?? undefined)],
      setSelect: [
        ({ select: { left, width }, posToVal }) => {
          if (width > 2) select.current?.({ from: posToVal(left, 'x'), to: posToVal(left + width, 'x') });
        },
      ],
    };
    // A bar lies to the right of its time, so the nearest time is not always the bar under the pointer.
    if (barWidth)
      options.cursor!.dataIdx = (_chart, _series, near, at) => (plot.times[near]! > at ? Math.max(near - 1, 0) : near);
    const drawn = new uPlot(options, [plot.times, ...plot.series.map(({ values }) => values)], element);
    const observer = new ResizeObserver(() =>
      drawn.setSize({ width: element.clientWidth, height: element.clientHeight }),
    );
    observer.observe(element);
    chart.current = drawn;
    return () => {
      observer.disconnect();
      drawn.destroy();
    };
  }, [plot, isDark]);

  useLayoutEffect(() => {
    for (const index of plot.series.keys()) {
      const show = !hidden.includes(index);
      if (chart.current!.series[index + 1]!.show !== show) chart.current!.setSeries(index + 1, { show });
    }
  }, [plot, isDark, hidden]);

  function onKeyDown(event: KeyboardEvent) {
    const drawn = chart.current!;
    const [first, last] = drawn.series[0]!.idxs!;
    const next = {
      ArrowLeft: (pointed ?? last + 1) - 1,
      ArrowRight: (pointed ?? first - 1) + 1,
      Home: first,
      End: last,
    }[event.key];
    if (next === undefined) return;
    event.preventDefault();
    const index = Math.min(Math.max(next, first), last);
    drawn.setCursor({ left: drawn.valToPos(plot.times[index]! + (barWidth ?? 0) / 2, 'x'), top: 0 });
    setPointed(index);
  }

  const time = plot.times[pointed ?? -1];
  return (
    <figure class="chart">
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: arrows move the cursor, whose values the legend shows. */}
      <div class="chart-canvas" role="img" aria-label={label} ref={host} tabIndex={0} onKeyDown={onKeyDown} />
      <figcaption>
        <div class="legend">
          {plot.series.map(({ name, values }, index) => {
            const value = time === undefined ? !barWidth && values.findLast((each) => each != null) : values[pointed!];
            const shown = !hidden.includes(index);
            const toggle = () => setHidden(shown ? [...hidden, index] : hidden.filter((each) => each !== index));
            return (
              <button key={index} type="button" class="quiet" aria-pressed={shown} title={name} onClick={toggle}>
                <i style={{ background: colourOf(index) }} />
                <span>{name}</span>
                <b>{typeof value === 'number' && roundedText(value)}</b>
              </button>
            );
          })}
        </div>
        <span class="muted">{time === undefined ? 'Drag to zoom · UTC' : `${millisText(time)} UTC`}</span>
        {plot.notes?.map((note) => (
          <p key={note}>{note}</p>
        ))}
      </figcaption>
    </figure>
  );
}
