import { failure } from '../../errors/error.ts';
import { type DataType, types } from '../../values/data-type.ts';
import { itemType } from '../functions/structures.ts';
import { unify } from '../operators/cast.ts';
import { inList } from '../operators/comparison.ts';
import { not } from '../operators/logic.ts';
import { type Column, constant, type Expression, type Subquery } from '../plan/expression.ts';
import { outputOf } from '../plan/plan.ts';
import { argumentAt, joined, raw, type Sql, sql } from '../plan/sql.ts';
import type * as ast from '../syntax/ast.ts';
import { queryOf } from '../syntax/ast.ts';
import { callOf } from '../syntax/call.ts';
import { bindExpression, zoneOf } from './expression.ts';
import { bindRelation } from './query.ts';
import { labelOf, type Relation, type Scope } from './scope.ts';

interface Inner extends Relation {
  readonly captured: readonly Column[];
}

function bindInner(query: ast.Query, scope: Scope, width?: number): Inner {
  const captured = new Set<Column>();
  const relation = bindRelation(query, { ...scope.context, outer: { scope, captured } });
  if (width !== undefined && relation.fields.length !== width) {
    throw failure('PlanQuery', `The subquery gives ${relation.fields.length} columns where ${width} are needed`);
  }
  return { ...relation, captured: [...captured] };
}

function subquery(
  type: DataType,
  { plan, captured }: Inner,
  outputs: readonly Column[],
  args: readonly Expression[],
  body: (query: Sql) => Sql,
): Subquery {
  return { kind: 'subquery', type, plan, outputs, captured, args, body: body(argumentAt(args.length)) };
}

export function bindScalarQuery(node: Extract<ast.Expression, { kind: 'subquery' }>, scope: Scope): Expression {
  const inner = bindInner(node.query, scope, 1);
  const field = inner.fields[0]!;
  scope.context.binding.labels.set(node, labelOf(field));
  return subquery(field.column.type, inner, [field.column], [], (query) => sql`(${query})`);
}

/** `ARRAY(query)` */
export function bindArrayQuery(query: ast.Query, scope: Scope): Expression {
  const inner = bindInner(query, scope, 1);
  const { column } = inner.fields[0]!;
  return subquery(types.list(column.type), inner, [column], [], (rows) => sql`ARRAY(${rows})`);
}

export function bindExists(query: ast.Query, scope: Scope): Expression {
  return subquery(types.boolean, bindInner(query, scope), [], [], (rows) => sql`EXISTS (${rows})`);
}

/** `left <test> (query)`, with both sides cast to the same types. */
function comparedWithRows(left: ast.Expression, test: string, query: ast.Query, scope: Scope): Expression {
  const row = (left.kind === 'tuple' ? left.items : [left]).map((item) => bindExpression(item, scope));
  const inner = bindInner(query, scope, row.length);
  const pairs = row.map((item, index) =>
    unify([item, inner.fields[index]!.column], zoneOf(scope), 'A comparison with a subquery'),
  );
  const outputs = pairs.map((pair) => outputOf(pair[1]!));
  const projected: Inner = { ...inner, plan: { kind: 'project', input: inner.plan, outputs } };
  const holes = joined(row.map((_, index) => argumentAt(index)));
  const columns = outputs.map((output) => output.column);
  return subquery(
    types.boolean,
    projected,
    columns,
    pairs.map((pair) => pair[0]!),
    (rows) => sql`((${holes}) ${raw(test)} (${rows}))`,
  );
}

export function bindInQuery(left: ast.Expression, query: ast.Query, scope: Scope): Expression {
  return comparedWithRows(left, 'IN', query, scope);
}

export function bindQuantified({ operator, quantifier, left, right }: ast.Quantified, scope: Scope): Expression {
  const test = `${operator} ${quantifier.toUpperCase()}`;
  if (right.kind === 'subquery') return comparedWithRows(left, test, right.query, scope);
  // Text and parameters have no type of their own, and are read as a list of the left side's.
  const given = right.kind === 'string' || right.kind === 'parameter' ? bindExpression(right, scope) : undefined;
  const listed: ast.Expression =
    given && given.type.kind !== 'list'
      ? { kind: 'cast', operand: right, type: types.list(bindExpression(left, scope).type), lenient: false }
      : right;
  const list = test === '= ANY' || test === '<> ALL' ? bindExpression(listed, scope) : undefined;
  if (list?.kind === 'constant' && list.type.kind === 'list' && Array.isArray(list.value)) {
    const found = inList(
      bindExpression(left, scope),
      list.value.map((item) => constant(itemType(list), item)),
      zoneOf(scope),
    );
    return test === '= ANY' ? found : not(found);
  }
  const items = queryOf({ kind: 'select', items: [{ kind: 'expression', expression: callOf('unnest', [listed]) }] });
  return comparedWithRows(left, test, items, scope);
}
