import { failure } from '../../errors/error.ts';
import { byStep } from '../evaluation/by-step.ts';
import type { Scope, Series } from '../evaluation/scope.ts';
import { selectInstants } from '../evaluation/selectors.ts';
import { groupSeries, mergeEqual, SeriesBuilder } from '../evaluation/series.ts';
import { type Labels, labelsKey, labelsOf, labelsText, METRIC_NAME } from '../labels.ts';
import { isNegative, type Matcher, matches } from '../matchers.ts';
import { isTagMatcher } from '../selection/metrics.ts';
import { childrenOf, type Expression, type Selector } from '../syntax/ast.ts';
import { type FunctionTable, vectorFunction } from './table.ts';

function isIdentifying(name: string): boolean {
  return name === 'instance' || name === 'job';
}

/** The selector of the info series that a call of `info` reads. It looks at the same times as the first argument. */
export function infoSelector([vector, choice]: readonly Expression[]): Selector {
  const matchers = (choice as Selector | undefined)?.matchers ?? [];
  const names = matchers.filter(({ name }) => name === METRIC_NAME);
  const implied: Matcher =
    names.length === 0
      ? { name: METRIC_NAME, operator: '=', value: 'target_info' }
      : { name: METRIC_NAME, operator: '=~', value: '.+_info' };
  const { at, offset } = firstSelector(vector!) ?? {};
  return { kind: 'selector', matchers: names.every(isNegative) ? [implied, ...matchers] : matchers, at, offset };
}

function firstSelector(expression: Expression): Selector | undefined {
  if (expression.kind === 'selector') return expression;
  return childrenOf(expression).map(firstSelector).find(Boolean);
}

/** Of each info metric, the series with the newest sample. `candidates` pairs their labels with those times. */
function newest(candidates: readonly (readonly [Labels, number])[]): Labels[] {
  const byName = new Map<string | undefined, readonly [Labels, number]>();
  for (const candidate of candidates.toSorted((a, b) => b[1] - a[1])) {
    const [labels, time] = candidate;
    const winner = byName.get(labels.get(METRIC_NAME));
    if (!winner) byName.set(labels.get(METRIC_NAME), candidate);
    if (winner?.[1] !== time) continue;
    const both = `${labelsText(winner[0])} and ${labelsText(labels)}`;
    throw failure('EngineExecuteQuery', `found duplicate series for an info metric: ${both}`);
  }
  return Array.from(byName.values(), ([labels]) => labels);
}

function enrich(labels: Labels, infos: readonly Labels[], wanted: (name: string) => boolean): Labels {
  const added = new Map<string, string>();
  for (const [name, value] of infos.flatMap((info) => [...info])) {
    if (name === METRIC_NAME || labels.has(name) || !wanted(name)) continue;
    if ((added.get(name) ?? value) !== value) {
      throw failure('EngineExecuteQuery', `The info metrics of ${labelsText(labels)} disagree on the label "${name}"`);
    }
    added.set(name, value);
  }
  return labelsOf([...labels, ...added]);
}

async function info(scope: Scope, args: readonly Expression[]): Promise<Series[]> {
  const selector = infoSelector(args);
  const data = selector.matchers.filter(isTagMatcher);
  const wanted = (name: string) => data.length === 0 || data.some((matcher) => matcher.name === name);
  const required = data.some((matcher) => !matches(matcher, ''));
  const names = selector.matchers.filter(({ name }) => name === METRIC_NAME);
  const vector = await scope.vector(args[0]!);
  const infoGroups = await groupSeries(scope, await selectInstants(scope, selector, 'time'), isIdentifying);
  const results: Series[] = [];
  for (const series of vector) {
    if (names.every((matcher) => matches(matcher, series.labels.get(METRIC_NAME) ?? ''))) {
      results.push(series);
      continue;
    }
    const identity = labelsKey(series.labels, isIdentifying);
    const group = [series, ...((identity && infoGroups.get(identity)) || [])];
    const positions = new Map(group.map(({ labels }, position) => [labels, position]));
    const builders = new Map<string, SeriesBuilder>();
    await byStep(scope, group, ({ step, values, members, from, to }) => {
      if (members[from] !== 0 || (required && to - from === 1)) return;
      const others = Array.from(members.subarray(from + 1, to));
      const infos = newest(others.map((member, index) => [group[member]!.labels, values[from + 1 + index]!]));
      const key = infos.map((labels) => positions.get(labels)).join();
      if (!builders.has(key)) {
        builders.set(key, new SeriesBuilder(scope.budget, enrich(series.labels, infos, wanted), series.dropName));
      }
      builders.get(key)!.add(step, values[from]!);
    });
    for (const builder of builders.values()) results.push(...builder.finish());
  }
  return mergeEqual(scope, results);
}

export const infoFunctions: FunctionTable = {
  info: vectorFunction(['instant vector', 'label matchers'], info, { least: 1 }),
};
