import { failure } from '../../errors/error.ts';
import { condition } from '../operators/logic.ts';
import { type Column, contains, type Expression, type Ordering } from '../plan/expression.ts';
import { Identities } from '../plan/identities.ts';
import { filtered, ONE_ROW, type Output, outputOf, type Plan } from '../plan/plan.ts';
import { RangeQuery } from '../range/range-query.ts';
import type * as ast from '../syntax/ast.ts';
import type { Context } from './context.ts';
import { bindExpression, rowWise } from './expression.ts';
import { bindSource } from './from.ts';
import { groupStage, isGroupAggregate } from './grouping.ts';
import type { Relation, Scope } from './scope.ts';
import { bindItems, bindKey, type Item } from './select-list.ts';
import { type Stage, unnestStage, windowStage } from './stages.ts';

const MAX_GROUPING_SETS = 4096;

/** `input` stands in for the `FROM` clause. */
export function bindSelect(
  select: ast.Select,
  orderBy: readonly ast.Ordering[],
  context: Context,
  input?: Relation,
): Relation {
  const relation = input ?? (select.from ? bindSource(select.from, context) : { plan: ONE_ROW, fields: [] });
  const rows: Scope = { context, relation };
  const where = select.where && condition(rowWise(bindExpression(select.where, rows), 'WHERE'), 'WHERE');
  const range = select.align && new RangeQuery(select, select.align, rows);
  const scope: Scope = { ...rows, windows: select.windows, overRange: range?.add.bind(range) };
  const identities = new Identities();
  const items = bindItems(select, scope);
  const withAliases = (preferred: (alias: Expression) => boolean): Scope => ({
    ...scope,
    aliases: { find: (name) => aliasNamed(name, items, identities), preferred },
  });
  const afterGrouping = withAliases(
    (alias) => contains(alias, (node) => node.kind === 'aggregate') || (range?.isReadBy(alias) ?? false),
  );
  const sorting = withAliases(() => true);
  const test = (node: ast.Expression | undefined, clause: string) =>
    node ? [condition(bindExpression(node, afterGrouping), clause)] : [];

  const distinctOn = Array.isArray(select.distinct) ? select.distinct : [];
  const having = test(select.having, 'HAVING');
  const qualify = test(select.qualify, 'QUALIFY');
  const results = [
    ...items.map((item) => item.expression),
    ...orderBy.map(({ expression }) => bindKey(expression, items, sorting, 'ORDER BY')),
    ...distinctOn.map((key) => bindKey(key, items, sorting, 'DISTINCT ON')),
  ];

  // Each step rewrites what is still to be computed in terms of its own columns.
  let stage: Stage = { plan: filtered(relation.plan, where), pending: [...having, ...qualify, ...results] };
  if (range) stage = range.stage(stage);
  else if (
    select.groupBy ||
    having.length > 0 ||
    stage.pending.some((pending) => contains(pending, isGroupAggregate))
  ) {
    stage = groupStage(
      stage,
      bindGroupingSets(
        select.groupBy,
        items,
        withAliases(() => false),
      ),
      relation.fields,
    );
  }
  if (having.length > 0)
    stage = { plan: filtered(stage.plan, rowWise(stage.pending[0]!, 'HAVING')), pending: stage.pending.slice(1) };
  stage = windowStage(stage);
  if (qualify.length > 0)
    stage = { plan: filtered(stage.plan, rowWise(stage.pending[0]!, 'QUALIFY')), pending: stage.pending.slice(1) };
  return finish(unnestStage(stage), items, orderBy, select.distinct === true);
}

function aliasNamed(name: string, items: readonly Item[], identities: Identities): Expression | undefined {
  const found = items.filter((item) => item.name === name).map((item) => item.expression);
  if (new Set(found.map((expression) => identities.of(expression))).size <= 1) return found[0];
  throw failure(
    'PlanQuery',
    `The name "${name}" is ambiguous, since the select list has it twice; qualify it or use a position`,
  );
}

function bindGroupingSets(groupBy: ast.Select['groupBy'], items: readonly Item[], scope: Scope): Expression[][] {
  if (groupBy === 'all') {
    return [
      items
        .map((item) => item.expression)
        .filter((key) => key.kind !== 'constant' && !contains(key, (node) => node.kind === 'aggregate')),
    ];
  }
  const bound = new Map<ast.Expression, Expression>();
  const bind = (node: ast.Expression) => {
    if (!bound.has(node)) bound.set(node, rowWise(bindKey(node, items, scope, 'GROUP BY'), 'GROUP BY'));
    return bound.get(node)!;
  };
  return (groupBy ?? []).reduce<Expression[][]>(
    (sets, grouping) => {
      if (sets.length * grouping.length > MAX_GROUPING_SETS || grouping.length === 0) {
        throw failure('PlanQuery', `GROUP BY needs from 1 to ${MAX_GROUPING_SETS} grouping sets`);
      }
      return sets.flatMap((set) => grouping.map((keys) => [...set, ...keys.map(bind)]));
    },
    [[]],
  );
}

/** `pending` holds the select list, then the keys of ORDER BY, then those of DISTINCT ON. */
function finish(
  { plan: input, pending }: Stage,
  items: readonly Item[],
  written: readonly ast.Ordering[],
  distinct: boolean,
): Relation {
  const identities = new Identities();
  const outputs: Output[] = pending.slice(0, items.length).map(outputOf);
  const columns = outputs.map((output) => output.column);
  const columnFor = (key: Expression): Column => {
    const known =
      outputs.find(({ source }) => source === key) ??
      outputs.find(({ source }) => identities.of(source) === identities.of(key));
    if (!known && distinct)
      throw failure('PlanQuery', 'With SELECT DISTINCT, each expression of ORDER BY has to be in the select list');
    if (!known) outputs.push(outputOf(key));
    return (known ?? outputs.at(-1)!).column;
  };
  const keys = pending.slice(items.length).map(columnFor);
  const orderBy = written.map((ordering, index): Ordering => ({ ...ordering, expression: keys[index]! }));
  const distinctOn = [...new Set(keys.slice(written.length))];
  if (keys.slice(0, Math.min(written.length, distinctOn.length)).some((key) => !distinctOn.includes(key))) {
    throw failure('PlanQuery', 'ORDER BY has to start with the expressions of DISTINCT ON');
  }
  let plan: Plan = { kind: 'project', input, outputs };
  if (distinct)
    plan = { kind: 'group', input: plan, keys: columns.map((column) => ({ column, source: column })), aggregates: [] };
  if (keys.length > 0)
    plan = { kind: 'order', input: plan, columns, orderBy, distinctOn: distinctOn.length > 0 ? distinctOn : undefined };
  const fields = items.map(({ name, qualifier, label, isTimeIndex, isTag }, index) => ({
    name,
    qualifier,
    label,
    isTimeIndex,
    isTag,
    column: columns[index]!,
  }));
  return { plan, fields };
}
