import type { Predicate, ScanRequest } from '../../storage/contracts.ts';
import { contains, type Expression } from './expression.ts';
import type { Plan, ScanPlan, Supplied } from './plan.ts';
import { predicateBelow, translated } from './predicates.ts';

/** A leaf of a plan that needs rows from outside, with what the plan wants of them. */
export type Source =
  | { readonly kind: 'scan'; readonly plan: ScanPlan; readonly request: ScanRequest }
  | { readonly kind: 'supplied'; readonly plan: Supplied; readonly limit: number | undefined };

export function inputsOf(plan: Plan): readonly Plan[] {
  switch (plan.kind) {
    case 'join':
      return [plan.left, plan.right];
    case 'set':
      return plan.branches.map((branch) => branch.plan);
    case 'recursion':
      return [plan.seed.plan, plan.step.plan];
    default:
      return 'input' in plan ? [plan.input] : [];
  }
}

export function expressionsOf(plan: Plan): readonly Expression[] {
  switch (plan.kind) {
    case 'values':
      return plan.rows.flat();
    case 'series':
      return plan.bounds;
    case 'filter':
    case 'join':
      return plan.condition ? [plan.condition] : [];
    case 'project':
    case 'window':
    case 'unnest':
      return plan.outputs.map((output) => output.source);
    case 'group':
      return [...plan.keys, ...plan.aggregates].map((output) => output.source);
    default:
      return [];
  }
}

/** The sources of `root` and of its subqueries. Prune the plan first, or every column is asked for. */
export function sourcesOf(root: Plan): Source[] {
  const sources: Source[] = [];

  function visit(plan: Plan, wanted: Predicate | undefined, limit: number | undefined): void {
    if (plan.kind === 'scan') {
      const predicate = translated(wanted, new Map(plan.outputs.map(({ column, source }) => [column.id, source.id])));
      const columns = plan.outputs.map((output) => output.source);
      sources.push({ kind: 'scan', plan, request: { table: plan.table, columns, predicate } });
    }
    if (plan.kind === 'supplied') sources.push({ kind: 'supplied', plan, limit });
    for (const [index, input] of inputsOf(plan).entries()) {
      visit(input, predicateBelow(plan, index, wanted), limitBelow(plan, limit));
    }
    for (const expression of expressionsOf(plan)) {
      contains(expression, (node) => {
        if (node.kind === 'subquery') visit(node.plan, undefined, undefined);
        return false;
      });
    }
  }

  visit(root, undefined, undefined);
  return sources;
}

function limitBelow(plan: Plan, limit: number | undefined): number | undefined {
  if (plan.kind !== 'order') return plan.kind === 'project' ? limit : undefined;
  const takesFirstRows = plan.orderBy.length === 0 && !plan.distinctOn && plan.limit !== undefined;
  return takesFirstRows ? Number(plan.limit! + (plan.offset ?? 0n)) : undefined;
}
