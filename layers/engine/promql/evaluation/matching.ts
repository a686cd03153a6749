import { failure } from '../../errors/error.ts';
import { filterLabels, type Labels, labelsKey, labelsOf, labelsText, METRIC_NAME, withoutName } from '../labels.ts';
import type { Binary } from '../syntax/ast.ts';
import { byStep } from './by-step.ts';
import { arithmetic, operationOf } from './operators.ts';
import type { Scope, Series } from './scope.ts';
import { chooser, groupSeries, mergeEqual, presence, SeriesBuilder } from './series.ts';

/** One series of the result. `step` is the latest at which a pair gave it. */
interface Output {
  readonly builder: SeriesBuilder;
  step: number;
}

/** Stands for a side's fill value, in place of the position of a series. */
const FILLED = -1;

/** Arithmetic and comparisons between two vectors. */
export async function matchVectors(
  scope: Scope,
  binary: Binary,
  left: readonly Series[],
  right: readonly Series[],
): Promise<Series[]> {
  const swapped = binary.group?.side === 'right';
  const [many, one] = swapped ? [right, left] : [left, right];
  const [fillMany, fillOne] = swapped ? [binary.fillRight, binary.fillLeft] : [binary.fillLeft, binary.fillRight];
  const operation = operationOf(binary);
  const counts = chooser(binary.matching ?? { except: true, labels: [] });
  const [manyGroups, oneGroups] = [await groupSeries(scope, many, counts), await groupSeries(scope, one, counts)];
  const anyOfMany = presence(scope, many);
  const results: { series: Series; position: number }[] = [];
  const positions = new Map(many.map((series, position) => [series, position]));

  for (const key of new Set([...manyGroups.keys(), ...oneGroups.keys()])) {
    const [manys, ones] = [manyGroups.get(key) ?? [], oneGroups.get(key) ?? []];
    if (ones.length === 0 && fillOne === undefined) continue;
    if (manys.length === 0 && fillMany === undefined && ones.length === 1) continue;
    const matched = filterLabels((manys[0] ?? ones[0])!.labels, counts);
    const outputs = new Map<string, Output & { position: number }>();
    const outputOf = (manyAt: number, oneAt: number) => {
      const source = manys[manyAt];
      const labels = resultLabels(binary, source?.labels ?? matched, ones[oneAt]?.labels ?? matched);
      const dropName = !!binary.bool || !!source?.dropName;
      const labelKey = labelsKey(labels);
      const output = outputs.get(labelKey) ?? {
        builder: new SeriesBuilder(scope.budget, labels, dropName, source?.steps.length),
        step: -1,
        position: source ? positions.get(source)! : many.length,
      };
      outputs.set(labelKey, output);
      return output;
    };
    // Labels are worked out again only when a series' partner changes.
    const latest: ({ oneAt: number; output: Output } | undefined)[] = [];
    const emit = (step: number, manyAt: number, manyValue: number, oneAt: number, oneValue: number) => {
      if (latest[manyAt + 1]?.oneAt !== oneAt) latest[manyAt + 1] = { oneAt, output: outputOf(manyAt, oneAt) };
      const { output } = latest[manyAt + 1]!;
      if (output.step === step) throw ambiguous(matched, 'grouping labels must ensure unique matches');
      output.step = step;
      const value = swapped ? operation(oneValue, manyValue) : operation(manyValue, oneValue);
      if (value !== undefined) output.builder.add(step, value);
    };

    await byStep(scope, [...ones, ...manys], ({ step, values, members, from, to }) => {
      let split = from;
      while (split < to && members[split]! < ones.length) split++;
      if (split - from > 1 && (anyOfMany[step] || fillMany !== undefined)) {
        throw duplicates(matched, swapped ? 'left' : 'right', [ones[members[from]!]!, ones[members[from + 1]!]!]);
      }
      const oneAt = split > from ? members[from]! : FILLED;
      const oneValue = split > from ? values[from] : fillOne;
      if (oneValue === undefined) return;
      if (!binary.group && to - split > 1) {
        throw ambiguous(matched, 'many-to-one matching must be explicit (group_left/group_right)');
      }
      for (let at = split; at < to; at++) emit(step, members[at]! - ones.length, values[at]!, oneAt, oneValue);
      if (split === to && fillMany !== undefined) emit(step, FILLED, fillMany, oneAt, oneValue);
    });
    for (const { builder, position } of outputs.values()) {
      for (const series of builder.finish()) results.push({ series, position });
    }
  }
  // In the order of the input, which may have been sorted.
  const vector = results.sort((a, b) => a.position - b.position).map(({ series }) => series);
  return binary.matching?.labels.includes(METRIC_NAME) ? mergeEqual(scope, vector) : vector;
}

function resultLabels({ operator, matching, group }: Binary, many: Labels, one: Labels): Labels {
  const labels = arithmetic.has(operator) ? withoutName(many) : many;
  if (group) return labelsOf([...labels, ...group.labels.map((name) => [name, one.get(name) ?? ''] as const)]);
  return matching ? filterLabels(labels, (name) => matching.labels.includes(name) !== matching.except) : labels;
}

function ambiguous(matched: Labels, advice: string): Error {
  return failure('EngineExecuteQuery', `multiple matches for labels ${labelsText(matched)}: ${advice}`);
}

function duplicates(matched: Labels, side: string, series: readonly Series[]): Error {
  return failure(
    'EngineExecuteQuery',
    `found duplicate series for the match group ${labelsText(matched)} on the ${side} hand-side of the operation: ` +
      `[${series.map(({ labels }) => labelsText(labels)).join(', ')}]; ` +
      'many-to-many matching not allowed: matching labels must be unique on one side',
  );
}
