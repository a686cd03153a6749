import { cast } from '../../sql/operators/cast.ts';
import type { Call, Expression } from '../../sql/plan/expression.ts';
import { type TimeUnit, types } from '../../values/data-type.ts';
import { joinRanges, storableTimes, type TimeRange } from '../../values/time-range.ts';
import { UTC } from '../../values/time-zone.ts';
import type { Value } from '../../values/value.ts';

/** A function of a source's time that never falls as the time grows, in the units of its own type. */
export type Rising = (time: bigint) => Value;

const RISING_CALLS = /^(?:bin|shift|divide|date_trunc|cast)$|^(?:bin \d+ months|hour in|cast in) /;

/** `expression` as a function of the source's time, if it rises with it. `known` has the columns that do. */
export function risingOf(expression: Expression, known: ReadonlyMap<number, Rising>): Rising | undefined {
  if (expression.type.kind !== 'timestamp' && expression.type.kind !== 'date') return undefined;
  if (expression.kind === 'column') return known.get(expression.id);
  if (expression.kind !== 'call') return undefined;
  const steps = zonedTruncation(expression) ?? (RISING_CALLS.test(expression.name) ? [expression] : []);
  const inner = steps[0]?.args[0] && risingOf(steps[0].args[0], known);
  if (!inner || !steps.every(({ fold, args }) => fold && args.length === 1)) return undefined;
  return (time) => steps.reduce((value, { fold }) => fold!(value as never), inner(time));
}

/** A zone's clocks go back once a year, but never back to an earlier day's start. Innermost call first. */
function zonedTruncation(instant: Call): Call[] | undefined {
  const [truncated] = instant.args;
  const [clock] = truncated?.kind === 'call' ? truncated.args : [];
  if (truncated?.kind !== 'call' || clock?.kind !== 'call') return undefined;
  const fits = instant.name.startsWith('instant in ') && clock.name.startsWith('clock in ');
  return fits && ['bin', 'date_trunc'].includes(truncated.name) ? [clock, truncated, instant] : undefined;
}

/** A window's label is a timestamp, since it is the time index of the flow's state. */
export function asLabel(expression: Expression): Expression {
  return expression.type.kind === 'date' ? cast(expression, types.timestamp('second'), UTC) : expression;
}

/**
 * How a source's times fall into windows. A window is all the times with one label. Its bounds are found
 * by searching the query's own expression, so they agree with it for months, origins and time zones alike.
 */
export class Windows {
  /** Every time that the source can hold. */
  readonly all: TimeRange;
  readonly unit: TimeUnit;
  readonly #label: Rising;

  constructor(unit: TimeUnit, label: Rising) {
    this.unit = unit;
    this.all = storableTimes(unit);
    this.#label = label;
  }

  labelOf(time: bigint): bigint {
    try {
      return this.#label(time) as bigint;
    } catch {
      // The label overflows its type, so it lies beyond every label that a row has.
      return time < 0n ? -(2n ** 64n) : 2n ** 64n;
    }
  }

  labelsOf({ min, max }: TimeRange): TimeRange {
    return { min: this.labelOf(min), max: this.labelOf(max) };
  }

  /** The times of the windows with these labels. */
  timesOf(labels: TimeRange): TimeRange {
    return { min: this.#firstTimeFrom(labels.min), max: this.#firstTimeFrom(labels.max + 1n) - 1n };
  }

  /** The whole windows that `ranges` touch, in order. */
  align(ranges: readonly TimeRange[]): TimeRange[] {
    const labels = joinRanges(
      ranges.map((range) => this.labelsOf(range)),
      1n,
    );
    return joinRanges(
      labels.map((range) => this.timesOf(range)),
      1n,
    );
  }

  around(time: bigint): TimeRange {
    return this.timesOf(this.labelsOf({ min: time, max: time }));
  }

  /** Past the end of `all` if no time has such a label. */
  #firstTimeFrom(label: bigint): bigint {
    let [low, high] = [this.all.min, this.all.max + 1n];
    while (low < high) {
      const middle = low + (high - low) / 2n;
      if (this.labelOf(middle) >= label) high = middle;
      else low = middle + 1n;
    }
    return low;
  }
}
