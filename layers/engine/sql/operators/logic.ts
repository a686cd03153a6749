import { failure } from '../../errors/error.ts';
import { typeName, types } from '../../values/data-type.ts';
import { type TimeZone, UTC } from '../../values/time-zone.ts';
import { call, constant, type Expression } from '../plan/expression.ts';
import { joined, raw, sql } from '../plan/sql.ts';
import { cast, unify } from './cast.ts';

/** `operand` where `what` needs true, false or null. */
export function condition(operand: Expression, what: string): Expression {
  const { kind } = operand.type;
  if (kind === 'boolean' || kind === 'null') return cast(operand, types.boolean, UTC);
  throw failure(
    'PlanQuery',
    `${what} needs a condition, not a value of type ${typeName(operand.type)}; compare it with something`,
  );
}

export function logical(operator: 'and' | 'or', operands: readonly Expression[]): Expression {
  const keyword = operator.toUpperCase();
  const conditions = operands.map((operand) => condition(operand, keyword));
  if (conditions.length <= 1) return conditions[0] ?? constant(types.boolean, operator === 'and');
  return call(operator, types.boolean, conditions, (holes) => sql`(${joined(holes, ` ${keyword} `)})`);
}

export function not(operand: Expression): Expression {
  return call('not', types.boolean, [condition(operand, 'NOT')], ([value]) => sql`(NOT ${value})`, {
    fold: (value: boolean) => !value,
  });
}

export function is(operand: Expression, value: 'null' | 'true' | 'false' | 'unknown'): Expression {
  const tested = value === 'null' ? operand : condition(operand, `IS ${value.toUpperCase()}`);
  return call(`is ${value}`, types.boolean, [tested], ([hole]) => sql`(${hole} IS ${raw(value.toUpperCase())})`);
}

export function choose(
  branches: readonly { when: Expression; result: Expression }[],
  otherwise: Expression | undefined,
  zone: TimeZone,
): Expression {
  const conditions = branches.map((branch) => condition(branch.when, 'WHEN'));
  const results = unify(
    [...branches.map((branch) => branch.result), otherwise ?? constant(types.null, null)],
    zone,
    'CASE',
  );
  return call('case', results[0]!.type, [...conditions, ...results], (holes) => {
    const arms = conditions.map((_, index) => sql`WHEN ${holes[index]!} THEN ${holes[conditions.length + index]!}`);
    return sql`(CASE ${joined(arms, ' ')} ELSE ${holes.at(-1)!} END)`;
  });
}

export function coalesce(operands: readonly Expression[], zone: TimeZone): Expression {
  const values = unify(operands, zone, 'coalesce');
  return call('coalesce', values[0]!.type, values, (holes) => sql`coalesce(${joined(holes)})`);
}
