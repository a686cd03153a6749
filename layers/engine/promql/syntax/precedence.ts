import type { Binary, Expression } from './ast.ts';

export type Operator = Omit<Binary, 'left' | 'right'>;

/** An expression in the order of its text. */
export type Term =
  | { readonly kind: 'sign'; readonly operator: '+' | '-' }
  | { readonly kind: 'operand'; readonly expression: Expression }
  | Operator;

const LEVELS = ['or', 'and unless', '== != < <= > >= </ >/', '+ -', '* / % atan2', '^'];
const LEVEL_OF = new Map(LEVELS.flatMap((names, level) => names.split(' ').map((name) => [name, level])));
const POWER = LEVEL_OF.get('^')!;

/**
 * Groups terms by Prometheus's precedence. The grammar's own grouping cannot be used: it applies `offset`, `@`
 * and ranges to all that precedes them, and takes the sign in `-2 ^ 2` for a part of the number.
 */
export function associate(terms: readonly Term[]): Expression {
  let next = 0;
  const operand = (): Expression => {
    const term = terms[next++] as Exclude<Term, Operator>;
    if (term.kind === 'operand') return term.expression;
    const inner = atLeast(POWER);
    if (inner.kind !== 'number') return { kind: 'unary', operator: term.operator, inner };
    return term.operator === '-' ? { ...inner, value: -inner.value } : inner;
  };
  const atLeast = (lowest: number): Expression => {
    let left = operand();
    while (next < terms.length) {
      const operator = terms[next] as Operator;
      const level = LEVEL_OF.get(operator.operator)!;
      if (level < lowest) break;
      next++;
      left = { ...operator, left, right: atLeast(level === POWER ? level : level + 1) };
    }
    return left;
  };
  return atLeast(0);
}
