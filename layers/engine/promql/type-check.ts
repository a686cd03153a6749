import { failure } from '../errors/error.ts';
import { comparisons, isSetOperator } from './evaluation/operators.ts';
import { definitionOf } from './functions/definitions.ts';
import { matches } from './matchers.ts';
import { type Aggregation, type Binary, type Call, type Expression, unwrap, type ValueType } from './syntax/ast.ts';
import { expressionText } from './syntax/format.ts';

const known = new WeakMap<Expression, ValueType>();

/** Throws if the parts of the expression do not fit together. */
export function typeOf(expression: Expression): ValueType {
  const type = known.get(expression) ?? check(expression);
  known.set(expression, type);
  return type;
}

function check(expression: Expression): ValueType {
  switch (expression.kind) {
    case 'number':
      return 'scalar';
    case 'string':
      return 'string';
    case 'parentheses':
      return typeOf(expression.inner);
    case 'unary':
      return operandType(expression, expression.inner);
    case 'selector':
      // Every matcher is tried, so that every pattern is compiled.
      if (expression.matchers.filter((matcher) => !matches(matcher, '')).length === 0) {
        refuse(expression, 'vector selector must contain at least one non-empty matcher');
      }
      return expression.range ? 'range vector' : 'instant vector';
    case 'subquery': {
      const type = typeOf(expression.inner);
      if (type !== 'instant vector') refuse(expression, `subquery is only allowed on instant vector, got ${type}`);
      return 'range vector';
    }
    case 'binary':
      return checkBinary(expression);
    default:
      return checkCall(expression);
  }
}

function operandType(operation: Expression, operand: Expression): ValueType {
  const type = typeOf(operand);
  if (type === 'scalar' || type === 'instant vector') return type;
  return refuse(operation, `operators take only scalars and instant vectors, got ${type}`);
}

function checkBinary(binary: Binary): ValueType {
  const { operator, bool, matching, group } = binary;
  const scalars = [binary.left, binary.right].filter((side) => operandType(binary, side) === 'scalar').length;
  const compares = comparisons.has(operator);
  const fills = binary.fillLeft !== undefined || binary.fillRight !== undefined;
  const copied = matching?.except ? undefined : group?.labels.find((label) => matching?.labels.includes(label));
  const faults = [
    bool && !compares && 'bool modifier can only be used on comparison operators',
    compares && !bool && scalars === 2 && 'comparisons between scalars must use the bool modifier',
    isSetOperator(operator) && scalars > 0 && `set operator "${operator}" is not allowed with a scalar`,
    isSetOperator(operator) && (group || fills) && `no grouping or filling is allowed for "${operator}"`,
    (matching?.labels.length || fills) && scalars > 0 && 'vector matching is only allowed between instant vectors',
    copied !== undefined && `label "${copied}" must not occur in the on and group clauses at once`,
  ];
  const fault = faults.find((reason) => typeof reason === 'string');
  if (fault) refuse(binary, fault);
  return scalars === 2 ? 'scalar' : 'instant vector';
}

function checkCall(call: Call | Aggregation): ValueType {
  const { name, args } = call;
  const { parameters, returns, least = parameters.length, most = parameters.length, edges } = definitionOf(call);
  if (args.length < least || args.length > most) {
    const bound = least === most ? least : args.length < least ? `at least ${least}` : `at most ${most}`;
    refuse(call, `expected ${bound} argument(s) in call to "${name}", got ${args.length}`);
  }
  args.forEach((arg, index) => {
    const expected = parameters[index] ?? parameters.at(-1);
    const inner = unwrap(arg);
    if (expected === 'label matchers') {
      if (arg.kind === 'selector' && arg.name === undefined && !arg.range) return;
      refuse(call, `expected label matchers in braces, without a metric name, in call to "${name}"`);
    }
    const type = typeOf(arg);
    if (type !== expected) refuse(call, `expected type ${expected} in call to "${name}", got ${type}`);
    if (inner.kind === 'selector' && inner.range && inner.edges && !edges?.includes(inner.edges)) {
      refuse(call, `the ${inner.edges} modifier cannot be used with "${name}"`);
    }
  });
  return returns;
}

export function refuse(expression: Expression, reason: string): never {
  const text = expressionText(expression);
  throw failure('InvalidSyntax', `parse error: ${reason}, in ${text.length > 120 ? `${text.slice(0, 120)}…` : text}`);
}
