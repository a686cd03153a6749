import { failure } from '../../errors/error.ts';
import type { Scope, Series } from '../evaluation/scope.ts';
import { mergeEqual } from '../evaluation/series.ts';
import { type Labels, METRIC_NAME, withLabel } from '../labels.ts';
import { compilePattern } from '../matchers.ts';
import { type Expression, textOf } from '../syntax/ast.ts';
import { type FunctionTable, vectorFunction } from './table.ts';

export function labelName(argument: Expression): string {
  const name = textOf(argument);
  if (name === '') throw failure('InvalidArguments', 'A label name cannot be empty');
  return name;
}

const REFERENCE = /\$(?:\$|\{([\p{L}\p{N}_]+)\}|([\p{L}\p{N}_]+))/gu;

/** What `label_replace` makes of a value, or undefined if the pattern does not match it. */
export function replacer(pattern: string, template: string): (value: string) => string | undefined {
  const compiled = compilePattern(pattern);
  const named = new Map<string, number>(Object.entries(compiled.namedGroups()));
  return (value) => {
    const matcher = compiled.matcher(value);
    if (!matcher.matches()) return undefined;
    return template.replace(REFERENCE, (_, braced?: string, bare?: string) => {
      const name = braced ?? bare;
      if (name === undefined) return '$';
      const group = /^(0|[1-9]\d*)$/.test(name) ? Number(name) : named.get(name);
      return group !== undefined && group <= compiled.groupCount() ? (matcher.group(group) ?? '') : '';
    });
  };
}

/** Labels double in length with each nested `label_join`, so their length needs a bound of its own. */
const MAX_LABEL_LENGTH = 1 << 16;

/** Sets a label of each series for which `valueFor` gives a value. */
async function relabel(
  scope: Scope,
  [vector, target]: readonly Expression[],
  valueFor: (labels: Labels) => string | undefined,
): Promise<Series[]> {
  const name = labelName(target!);
  const results: Series[] = [];
  await scope.budget.each(await scope.vector(vector!), (series) => {
    const value = valueFor(series.labels);
    if (value !== undefined && value.length > MAX_LABEL_LENGTH) {
      throw failure('EngineExecuteQuery', `The label "${name}" would be over ${MAX_LABEL_LENGTH} characters long`);
    }
    const dropName = series.dropName && name !== METRIC_NAME;
    results.push(value === undefined ? series : { ...series, labels: withLabel(series.labels, name, value), dropName });
    return 1000;
  });
  return mergeEqual(scope, results);
}

export const labelFunctions: FunctionTable = {
  label_replace: vectorFunction(['instant vector', 'string', 'string', 'string', 'string'], (scope, args) => {
    const [template, source, pattern] = args.slice(2).map(textOf);
    const replace = replacer(pattern!, template!);
    return relabel(scope, args, (labels) => replace(labels.get(source!) ?? ''));
  }),
  label_join: vectorFunction(
    ['instant vector', 'string', 'string', 'string'],
    (scope, args) => {
      const [separator, ...sources] = args.slice(2).map(textOf);
      return relabel(scope, args, (labels) => sources.map((name) => labels.get(name) ?? '').join(separator));
    },
    { least: 3, most: Infinity },
  ),
};
