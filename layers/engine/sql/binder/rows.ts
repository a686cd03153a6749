import { failure } from '../../errors/error.ts';
import type { TimeZone } from '../../values/time-zone.ts';
import { type Comparator, compare } from '../operators/comparison.ts';
import { logical } from '../operators/logic.ts';
import type { Expression } from '../plan/expression.ts';
import type { BinaryOperator } from '../syntax/ast.ts';

const MAX_ORDERED_WIDTH = 100;

/** `(a, b) < (c, d)`, item by item, so that nulls count as standard SQL has them. */
export function compareRows(
  operator: BinaryOperator,
  left: readonly Expression[],
  right: readonly Expression[],
  zone: TimeZone,
): Expression {
  if (left.length !== right.length || left.length === 0) {
    throw failure('PlanQuery', `Cannot compare a row of ${left.length} values with one of ${right.length}`);
  }
  const pairs = (comparator: Comparator) => left.map((item, index) => compare(comparator, item, right[index]!, zone));
  if (operator === '=' || operator === 'is not distinct from') return logical('and', pairs(operator));
  if (operator === '<>' || operator === 'is distinct from') return logical('or', pairs(operator));
  if (!['<', '<=', '>', '>='].includes(operator) || left.length > MAX_ORDERED_WIDTH) {
    throw failure('PlanQuery', `The operator ${operator} does not apply to rows of ${left.length} values`);
  }
  const [strict, equal] = [pairs(operator[0] as Comparator), pairs('=')];
  return strict
    .slice(0, -1)
    .reduceRight(
      (rest, first, index) => logical('or', [first, logical('and', [equal[index]!, rest])]),
      pairs(operator as Comparator).at(-1)!,
    );
}
