import type { Expression, Selector } from './syntax/ast.ts';
import { readExpression } from './syntax/reader.ts';
import { refuse, typeOf } from './type-check.ts';

/** An expression that is ready to be evaluated. */
export function parsePromql(text: string): Expression {
  const expression = readExpression(text);
  typeOf(expression);
  return expression;
}

/** A bare selector, as the API's `match[]` takes. */
export function parseSelector(text: string): Selector {
  const expression = parsePromql(text);
  if (expression.kind === 'selector' && !expression.range && !expression.offset && expression.at === undefined) {
    return expression;
  }
  return refuse(expression, 'expected a series selector such as up{job="api"}');
}
