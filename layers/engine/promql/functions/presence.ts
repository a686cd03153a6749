import type { Scope, Series } from '../evaluation/scope.ts';
import { presence, SeriesBuilder } from '../evaluation/series.ts';
import { overWindows } from '../evaluation/windows.ts';
import { type Labels, labelsOf, NO_LABELS } from '../labels.ts';
import { isTagMatcher } from '../selection/metrics.ts';
import { type Expression, unwrap } from '../syntax/ast.ts';
import { type FunctionTable, perWindow, vectorFunction } from './table.ts';

/** The labels that a missing series would certainly have: those with one matcher, an equality. */
export function absentLabels(expression: Expression): Labels {
  const selector = unwrap(expression);
  if (selector.kind !== 'selector') return NO_LABELS;
  const labels = new Map<string, string>();
  for (const { name, operator, value } of selector.matchers.filter(isTagMatcher)) {
    if (labels.has(name)) labels.set(name, '');
    else if (operator === '=') labels.set(name, value);
  }
  return labelsOf(labels);
}

function whereAbsent(scope: Scope, expression: Expression, vector: readonly Series[]): Series[] {
  const builder = new SeriesBuilder(scope.budget, absentLabels(expression), false);
  presence(scope, vector).forEach((present, step) => {
    if (!present) builder.add(step, 1);
  });
  return builder.finish();
}

export const presenceFunctions: FunctionTable = {
  present_over_time: perWindow(() => 1, { constantCost: true }),
  absent: vectorFunction(['instant vector'], async (scope, [vector]) =>
    whereAbsent(scope, vector!, await scope.vector(vector!)),
  ),
  absent_over_time: vectorFunction(['range vector'], async (scope, [ranges]) =>
    whereAbsent(scope, ranges!, await overWindows(scope, await scope.ranges(ranges!), () => 1, { constantCost: true })),
  ),
};
