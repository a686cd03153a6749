import { childrenOf, type Expression, unwrap } from './syntax/ast.ts';
import { aggregationText, expressionText, operatorText, subqueryText } from './syntax/format.ts';

/** The size of what one node of an expression gave. */
export interface Observation {
  readonly series: number;
  readonly samples: number;
}

/** One line a node, each above its inputs. */
export function treeText(expression: Expression, observed: ReadonlyMap<Expression, Observation>, indent = ''): string {
  const node = unwrap(expression);
  const size = observed.get(node);
  const line = `${indent}${nodeText(node)}${size ? `: series=${size.series}, samples=${size.samples}` : ''}`;
  return [line, ...childrenOf(node).map((child) => treeText(child, observed, `${indent}  `))].join('\n');
}

function nodeText(node: Expression): string {
  switch (node.kind) {
    case 'unary':
      return node.operator;
    case 'binary':
      return operatorText(node);
    case 'subquery':
      return `subquery ${subqueryText(node)}`;
    case 'call':
      return node.name;
    case 'aggregation':
      return aggregationText(node).trimEnd();
    default:
      return expressionText(node);
  }
}
