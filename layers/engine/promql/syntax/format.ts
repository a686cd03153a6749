import type { Matcher } from '../matchers.ts';
import { positionalText } from '../number-text.ts';
import type { Aggregation, Binary, Expression, Selector, Subquery, TimeModifiers } from './ast.ts';
import { durationText } from './literals.ts';

const LINE_WIDTH = 100;

/** The expression on one line, in Prometheus's spelling. */
export function expressionText(expression: Expression): string {
  switch (expression.kind) {
    case 'number': {
      const { value, isDuration } = expression;
      return isDuration ? durationText(Math.round(value * 1000)) : positionalText(value);
    }
    case 'string':
      return JSON.stringify(expression.value);
    case 'parentheses':
      return `(${expressionText(expression.inner)})`;
    case 'unary':
      return expression.operator + expressionText(expression.inner);
    case 'selector':
      return selectorText(expression);
    case 'subquery':
      return expressionText(expression.inner) + subqueryText(expression);
    case 'binary':
      return `${expressionText(expression.left)} ${operatorText(expression)} ${expressionText(expression.right)}`;
    case 'call':
      return `${expression.name}(${expression.args.map(expressionText).join(', ')})`;
    case 'aggregation':
      return `${aggregationText(expression)}(${expression.args.map(expressionText).join(', ')})`;
  }
}

/** As `expressionText`, with each part that is too long for a line spread over several. */
export function prettyText(expression: Expression, indent = ''): string {
  const line = expressionText(expression);
  if (line.length <= LINE_WIDTH) return indent + line;
  const nested = (inner: Expression) => prettyText(inner, `${indent}  `);
  const block = (head: string, items: readonly Expression[]) =>
    `${indent}${head}(\n${items.map(nested).join(',\n')}\n${indent})`;
  switch (expression.kind) {
    case 'parentheses':
      return block('', [expression.inner]);
    case 'unary':
      return indent + expression.operator + prettyText(expression.inner, indent).trimStart();
    case 'subquery':
      return prettyText(expression.inner, indent) + subqueryText(expression);
    case 'binary':
      return `${nested(expression.left)}\n${indent}${operatorText(expression)}\n${nested(expression.right)}`;
    case 'call':
      return block(expression.name, expression.args);
    case 'aggregation':
      return block(aggregationText(expression), expression.args);
    default:
      return indent + line;
  }
}

export function operatorText({ operator, bool, matching, group, fillLeft, fillRight }: Binary): string {
  const fill = (word: string, value: number | undefined) => value !== undefined && `${word} (${positionalText(value)})`;
  const fills = Object.is(fillLeft, fillRight)
    ? [fill('fill', fillLeft)]
    : [fill('fill_left', fillLeft), fill('fill_right', fillRight)];
  const words = [
    operator,
    bool && 'bool',
    matching && `${matching.except ? 'ignoring' : 'on'} ${listText(matching.labels)}`,
    group && `group_${group.side} ${listText(group.labels)}`,
    ...fills,
  ];
  return words.filter(Boolean).join(' ');
}

/** What precedes the arguments. */
export function aggregationText({ name, grouping }: Aggregation): string {
  if (!grouping || (!grouping.except && grouping.labels.length === 0)) return name;
  return `${name} ${grouping.except ? 'without' : 'by'} ${listText(grouping.labels)} `;
}

/** What follows the inner expression. */
export function subqueryText(subquery: Subquery): string {
  const { range, step } = subquery;
  return `[${expressionText(range)}:${step ? expressionText(step) : ''}]${modifiersText(subquery)}`;
}

function selectorText(selector: Selector): string {
  const { name, range, edges } = selector;
  const matchers = selector.matchers.slice(name === undefined ? 0 : 1).map(matcherText);
  const braces = matchers.length > 0 || name === undefined ? `{${matchers.sort().join(',')}}` : '';
  const brackets = range ? `[${expressionText(range)}]` : '';
  return `${name ?? ''}${braces}${brackets}${edges ? ` ${edges}` : ''}${modifiersText(selector)}`;
}

function modifiersText({ at, offset }: TimeModifiers): string {
  const time = typeof at === 'number' ? at.toFixed(3) : `${at}()`;
  return (at === undefined ? '' : ` @ ${time}`) + (offset ? ` offset ${expressionText(offset)}` : '');
}

function matcherText({ name, operator, value }: Matcher): string {
  return labelText(name) + operator + JSON.stringify(value);
}

function listText(labels: readonly string[]): string {
  return `(${labels.map(labelText).join(', ')})`;
}

function labelText(name: string): string {
  return /^[A-Za-z_]\w*$/.test(name) ? name : JSON.stringify(name);
}
