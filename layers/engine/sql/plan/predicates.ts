import type { Comparison } from '../../catalog/objects.ts';
import type { Predicate } from '../../storage/contracts.ts';
import type { Expression } from './expression.ts';
import type { Output, Plan } from './plan.ts';

/**
 * Carries what filters demand down to the scans. On the way a predicate's columns are ids of plan columns.
 *
 * Every predicate is false of nulls. That makes it sound below an outer join: a row that the scan skips
 * can only turn a row that the filter rejects into one padded with nulls, which it rejects too.
 */

export const MIRRORED: Readonly<Record<Comparison, Comparison>> = {
  '=': '=',
  '<>': '<>',
  '<': '>',
  '<=': '>=',
  '>': '<',
  '>=': '<=',
};

/** Something that holds wherever `condition` is true. */
export function predicateOf(condition: Expression | undefined): Predicate | undefined {
  if (condition?.kind === 'column' && condition.type.kind === 'boolean') {
    return { kind: 'compare', column: condition.id, operator: '=', value: true };
  }
  if (condition?.kind !== 'call') return undefined;
  const { name, args } = condition;
  if (name === 'and' || name === 'or') return combined(name, args.map(predicateOf));
  if (name === 'in')
    return combined(
      'or',
      args.slice(1).map((item) => comparisonOf(args[0]!, '=', item)),
    );
  if (!Object.hasOwn(MIRRORED, name)) return condition.predicate;
  const operator = name as Comparison;
  return comparisonOf(args[0]!, operator, args[1]!) ?? comparisonOf(args[1]!, MIRRORED[operator], args[0]!);
}

function comparisonOf(left: Expression, operator: Comparison, right: Expression): Predicate | undefined {
  if (left.kind !== 'column' || right.kind !== 'constant' || right.value === null) return undefined;
  // Equal intervals can differ in their fields, and NaN is outside every file's bounds.
  if (left.type.kind === 'interval' || Number.isNaN(right.value)) return undefined;
  return { kind: 'compare', column: left.id, operator, value: right.value };
}

/** An undefined part is one that says nothing. */
function combined(kind: 'and' | 'or', parts: readonly (Predicate | undefined)[]): Predicate | undefined {
  if (kind === 'or' && parts.includes(undefined)) return undefined;
  const predicates = parts.flatMap((part) => (part === undefined ? [] : part.kind === kind ? part.predicates : [part]));
  return predicates.length > 1 ? { kind, predicates } : predicates[0];
}

/** What `predicate` says about the columns that `ids` maps, in their new ids. */
export function translated(predicate: Predicate | undefined, ids: ReadonlyMap<number, number>): Predicate | undefined {
  if (!predicate) return undefined;
  if ('predicates' in predicate)
    return combined(
      predicate.kind,
      predicate.predicates.map((part) => translated(part, ids)),
    );
  const column = ids.get(predicate.column);
  return column === undefined ? undefined : { ...predicate, column };
}

function through(predicate: Predicate | undefined, outputs: readonly Output[]): Predicate | undefined {
  const plain = outputs.flatMap(({ column, source }) =>
    source.kind === 'column' ? [[column.id, source.id] as const] : [],
  );
  return translated(predicate, new Map(plain));
}

/** What input number `index` of `plan` may be held to, given that only rows with `wanted` are read from `plan`. */
export function predicateBelow(plan: Plan, index: number, wanted: Predicate | undefined): Predicate | undefined {
  switch (plan.kind) {
    case 'filter':
      return combined('and', [wanted, predicateOf(plan.condition)]);
    case 'project':
      return through(wanted, plan.outputs);
    case 'unnest':
      return wanted;
    case 'group':
      return through(wanted, plan.keys);
    case 'join': {
      const keepsUnmatched = plan.type === 'full' || (index === 0 ? ['left', 'anti'] : ['right']).includes(plan.type);
      return keepsUnmatched ? wanted : combined('and', [wanted, predicateOf(plan.condition)]);
    }
    case 'order':
      return plan.limit === undefined && plan.offset === undefined && !plan.distinctOn ? wanted : undefined;
    case 'set': {
      const { columns } = plan.branches[index]!;
      return through(
        wanted,
        plan.columns.map((column, at) => ({ column, source: columns[at]! })),
      );
    }
    default:
      // A window function, or a later round of a recursion, reads rows that the filter would reject.
      return undefined;
  }
}
