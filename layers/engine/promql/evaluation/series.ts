import { failure } from '../../errors/error.ts';
import { groupBy } from '../../values/group-by.ts';
import type { Budget } from '../budget.ts';
import { type Labels, labelsKey, labelsText, METRIC_NAME } from '../labels.ts';
import type { LabelChoice } from '../syntax/ast.ts';
import { byStep } from './by-step.ts';
import type { Scope, Series } from './scope.ts';

/** Collects a series' samples, step after step. */
export class SeriesBuilder {
  readonly #budget: Budget;
  readonly #labels: Labels;
  readonly #dropName: boolean;
  #steps: Int32Array;
  #values: Float64Array;
  #length = 0;

  constructor(budget: Budget, labels: Labels, dropName: boolean, capacity = 1) {
    budget.hold(capacity);
    this.#budget = budget;
    this.#labels = labels;
    this.#dropName = dropName;
    this.#steps = new Int32Array(capacity);
    this.#values = new Float64Array(capacity);
  }

  add(step: number, value: number): void {
    if (this.#length === this.#steps.length) this.#resize(2 * this.#length + 1);
    this.#steps[this.#length] = step;
    this.#values[this.#length++] = value;
  }

  /** The series, or nothing if it has no sample. */
  finish(): Series[] {
    const length = this.#length;
    // A little room to spare is not worth a copy.
    if (length < 0.9 * this.#steps.length) this.#resize(length);
    if (length === 0) return [];
    const [steps, values] = [this.#steps.subarray(0, length), this.#values.subarray(0, length)];
    return [{ labels: this.#labels, dropName: this.#dropName, steps, values }];
  }

  #resize(capacity: number): void {
    this.#budget.hold(capacity - this.#steps.length);
    const [steps, values] = [new Int32Array(capacity), new Float64Array(capacity)];
    steps.set(this.#steps.subarray(0, this.#length));
    values.set(this.#values.subarray(0, this.#length));
    [this.#steps, this.#values] = [steps, values];
  }
}

export function scalarOf({ budget, grid }: Scope, valueAt: (step: number) => number): Float64Array {
  budget.hold(grid.count);
  return new Float64Array(grid.count).map((_, step) => valueAt(step));
}

/** Replaces each sample, or drops it where `change` gives undefined. */
export async function mapSamples(
  { budget }: Scope,
  vector: readonly Series[],
  change: (value: number, step: number) => number | undefined,
  { keepName = false } = {},
): Promise<Series[]> {
  const results: Series[] = [];
  await budget.each(vector, ({ labels, dropName, steps, values }) => {
    const builder = new SeriesBuilder(budget, labels, dropName || !keepName, steps.length);
    for (let i = 0; i < steps.length; i++) {
      const value = change(values[i]!, steps[i]!);
      if (value !== undefined) builder.add(steps[i]!, value);
    }
    results.push(...builder.finish());
    return 4 * steps.length;
  });
  return results;
}

/** 1 at each step at which any of the series has a value. */
export function presence({ grid }: Scope, vector: readonly Series[]): Uint8Array {
  const present = new Uint8Array(grid.count);
  for (const { steps } of vector) for (let i = 0; i < steps.length; i++) present[steps[i]!] = 1;
  return present;
}

/** Whether a label is one of those chosen. `without` and `ignoring` always leave out the name. */
export function chooser({ except, labels }: LabelChoice): (name: string) => boolean {
  const listed = new Set(labels);
  return except ? (name) => name !== METRIC_NAME && !listed.has(name) : (name) => listed.has(name);
}

export async function groupSeries(
  { budget }: Scope,
  vector: readonly Series[],
  counts?: (name: string) => boolean,
): Promise<Map<string, Series[]>> {
  const keys: string[] = [];
  await budget.each(vector, ({ labels }) => {
    keys.push(labelsKey(labels, counts));
    return labels.size;
  });
  return groupBy(vector, (_, index) => keys[index]!);
}

/** Joins series that have come to have the same labels, which is an error if two have a value at one step. */
export async function mergeEqual(scope: Scope, vector: readonly Series[]): Promise<Series[]> {
  const merged: Series[] = [];
  for (const group of (await groupSeries(scope, vector)).values()) {
    const first = group[0]!;
    if (group.length === 1) {
      merged.push(first);
      continue;
    }
    const dropName = group.some((series) => series.dropName);
    const builder = new SeriesBuilder(scope.budget, first.labels, dropName);
    await byStep(scope, group, ({ step, values, from, to }) => {
      if (to - from === 1) return builder.add(step, values[from]!);
      const reason = `vector cannot contain metrics with the same labelset ${labelsText(first.labels)}`;
      throw failure('EngineExecuteQuery', reason);
    });
    merged.push(...builder.finish());
  }
  return merged;
}
