import { failure } from '../../errors/error.ts';
import { compare } from '../operators/comparison.ts';
import { coalesce, condition, logical } from '../operators/logic.ts';
import { extended, type Join, outputOf } from '../plan/plan.ts';
import type * as ast from '../syntax/ast.ts';
import type { Context } from './context.ts';
import { bindExpression, rowWise } from './expression.ts';
import { bindSource } from './from.ts';
import { type Field, findField, type Relation, unknownColumn } from './scope.ts';

export function bindJoin(join: ast.Join, context: Context, beside: readonly Field[]): Relation {
  const { type } = join;
  const left = bindSource(join.left, context, beside);
  // A row that has to be kept without a partner has no left side to read.
  const right = bindSource(
    join.right,
    context,
    type === 'right' || type === 'full' ? beside : [...beside, ...left.fields],
  );
  const plan: Join = { kind: 'join', type, left: left.plan, right: right.plan };
  const both = [...left.fields, ...right.fields];
  const keepsRight = type !== 'semi' && type !== 'anti';
  const names = join.natural ? commonNames(left, right) : join.using;
  if (!names) {
    const on =
      join.on && condition(rowWise(bindExpression(join.on, { context, relation: { fields: both } }), 'ON'), 'ON');
    return { plan: { ...plan, condition: on }, fields: keepsRight ? both : left.fields };
  }
  if (new Set(names).size < names.length) throw failure('PlanQuery', 'USING names a column twice');
  const { zone } = context.binding.environment;
  const pairs = names.map((name) => [fieldNamed(left, name), fieldNamed(right, name)] as const);
  const joined = {
    ...plan,
    condition: logical(
      'and',
      pairs.map(([a, b]) => compare('=', a.column, b.column, zone)),
    ),
  };
  if (!keepsRight) return { plan: joined, fields: left.fields };
  const either = type === 'full' ? pairs.map(([a, b]) => outputOf(coalesce([a.column, b.column], zone))) : [];
  const merged = pairs.map(([a, b], index): Field => {
    const side = type === 'right' ? b : a;
    return { ...side, qualifier: [], column: either[index]?.column ?? side.column };
  });
  const paired = new Set(pairs.flat());
  const fields = [...merged, ...both.map((field) => (paired.has(field) ? { ...field, hidden: true } : field))];
  return { plan: extended(joined, either), fields };
}

function commonNames(left: Relation, right: Relation): string[] {
  const names = ({ fields }: Relation) => fields.filter((field) => !field.hidden).map((field) => field.name);
  const onRight = new Set(names(right));
  return [...new Set(names(left))].filter((name) => onRight.has(name));
}

function fieldNamed({ fields }: Relation, name: string): Field {
  const field = findField(fields, [name]);
  if (!field) throw unknownColumn(fields, [name]);
  return field;
}
