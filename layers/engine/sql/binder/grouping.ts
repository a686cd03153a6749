import { failure } from '../../errors/error.ts';
import { types } from '../../values/data-type.ts';
import { UTC } from '../../values/time-zone.ts';
import { compare } from '../operators/comparison.ts';
import { logical } from '../operators/logic.ts';
import {
  type Aggregate,
  type Column,
  constant,
  contains,
  type Expression,
  operandsOf,
  rewrite,
} from '../plan/expression.ts';
import { columnsOf, type Grouped, type Output, outputOf, type Plan } from '../plan/plan.ts';
import { native } from '../plan/sql.ts';
import { rowWise } from './expression.ts';
import { type Field, labelOf } from './scope.ts';
import { hasNativeDistinct, Outputs, type Stage } from './stages.ts';

export function isGroupAggregate(node: Expression): boolean {
  return node.kind === 'aggregate' && !node.over;
}

/** Gives each key a column. A plain column keeps its id, by which correlated subqueries know it. */
export function keyOutputs(keys: readonly Expression[], input: Plan): Outputs {
  const available = new Set<Expression>(columnsOf(input));
  const outputs = new Outputs();
  for (const key of keys) outputs.add(key, available.has(key) ? (key as Column) : undefined);
  return outputs;
}

/** `expression` over the groups. `remedy` says what to do about a column that has many values in a group. */
export function overGroups(
  expression: Expression,
  keys: Outputs,
  fields: readonly Field[],
  remedy: string,
  lift: (aggregate: Aggregate) => Expression,
): Expression {
  const check = (column: Column) => {
    const field = fields.find((candidate) => candidate.column === column);
    if (field && keys.find(column) !== column)
      throw failure('PlanQuery', `The column "${labelOf(field)}" has many values in each group; ${remedy}`);
  };
  return rewrite(expression, (node) => {
    const key = node.kind === 'constant' ? undefined : keys.find(node);
    if (key) return key;
    if (node.kind === 'column') check(node);
    if (node.kind === 'subquery') node.captured.forEach(check);
    return node.kind === 'aggregate' && !node.over ? lift(node) : undefined;
  });
}

export function groupStage(
  { plan: input, pending }: Stage,
  sets: readonly (readonly Expression[])[],
  fields: readonly Field[],
): Stage {
  const keys = keyOutputs(sets.flat(), input);
  const aggregates = new Outputs();
  const keyColumn = (key: Expression) => {
    const column = keys.find(key);
    if (!column) throw failure('PlanQuery', 'grouping() takes expressions of GROUP BY');
    return column;
  };
  const own = new Set<Expression>(columnsOf(input));
  const lift = (node: Aggregate) => {
    if (contains(node, (part) => part.kind === 'column') && !contains(node, (part) => own.has(part))) {
      throw failure('Unsupported', `${node.name}() reads only columns of an enclosing query; compute it there`);
    }
    return aggregates.add(node.name === 'grouping' ? { ...node, args: node.args.map(keyColumn) } : node);
  };
  const lifted = pending.map((expression) =>
    overGroups(expression, keys, fields, 'add it to GROUP BY or put it in an aggregate', lift),
  );
  const grouped = {
    input,
    keys: keys.all,
    aggregates: aggregates.all,
    sets: sets.length > 1 ? sets.map((set) => [...new Set(set.map(keyColumn))]) : undefined,
  };
  return { plan: groupPlan(grouped), pending: lifted };
}

/** Where DuckDB's DISTINCT would not do, the aggregate keeps only the first row of each value in a group. */
export function groupPlan(grouped: Omit<Grouped, 'kind'>): Grouped {
  const numberings: Output[] = [];
  const aggregates = grouped.aggregates.map(({ column, source }): Output => {
    const aggregate = source as Aggregate;
    for (const operand of operandsOf(aggregate)) rowWise(operand, `The aggregate ${aggregate.name}()`);
    if (!aggregate.distinct || hasNativeDistinct(aggregate)) return { column, source };
    if (grouped.sets) throw failure('Unsupported', `${aggregate.name}(DISTINCT ...) cannot be used with grouping sets`);
    const filters = aggregate.filter ? [aggregate.filter] : [];
    const partitionBy = [...grouped.keys.map((key) => key.source), ...aggregate.args, ...filters];
    const over = { partitionBy, orderBy: [], frame: '' };
    const numbering = outputOf({
      kind: 'aggregate',
      name: 'row_number',
      type: types.int64,
      args: [],
      body: native('row_number'),
      over,
    });
    numberings.push(numbering);
    const isFirst = compare('=', numbering.column, constant(types.int64, 1n), UTC);
    return { column, source: { ...aggregate, distinct: false, filter: logical('and', [isFirst, ...filters]) } };
  });
  const input: Plan =
    numberings.length > 0 ? { kind: 'window', input: grouped.input, outputs: numberings } : grouped.input;
  return { ...grouped, kind: 'group', input, aggregates };
}
