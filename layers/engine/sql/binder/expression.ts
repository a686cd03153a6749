import { failure } from '../../errors/error.ts';
import { conversionProblem } from '../../values/cast.ts';
import { type DataType, types } from '../../values/data-type.ts';
import { parseInterval } from '../../values/interval.ts';
import type { TimeZone } from '../../values/time-zone.ts';
import { typedGetter } from '../functions/json.ts';
import { namedField } from '../functions/structures.ts';
import { arithmetic, bitwise, complement, negated } from '../operators/arithmetic.ts';
import { cast } from '../operators/cast.ts';
import { compare, inList } from '../operators/comparison.ts';
import { choose, is, logical, not } from '../operators/logic.ts';
import { concatenated, like, matchesRegex, similarTo } from '../operators/text.ts';
import { scaled } from '../operators/time.ts';
import { type Constant, constant, contains, type Expression } from '../plan/expression.ts';
import type * as ast from '../syntax/ast.ts';
import { bindCall, callScalar } from './call.ts';
import type { Binding } from './context.ts';
import { isLiteral, literalFor, type TypedValue, typedLiteral } from './literal.ts';
import { intervalLabel } from './names.ts';
import { postgresCast } from './postgres.ts';
import { compareRows } from './rows.ts';
import { resolve, type Scope, unknownColumn } from './scope.ts';
import { bindExists, bindInQuery, bindQuantified, bindScalarQuery } from './subquery.ts';

function constantOf({ type, value }: TypedValue): Constant {
  return constant(type, value);
}

export function zoneOf(scope: Scope): TimeZone {
  return scope.context.binding.environment.zone;
}

export function bindExpression(node: ast.Expression, scope: Scope): Expression {
  if (isLiteral(node)) return constantOf(typedLiteral(node));
  const bind = (child: ast.Expression) => bindExpression(child, scope);
  const zone = zoneOf(scope);
  const maybeNot = (test: Expression) => ('negated' in node && node.negated ? not(test) : test);
  switch (node.kind) {
    case 'column':
      return bindColumn(node, scope);
    case 'parameter':
      return bindParameter(node.index, scope.context.binding);
    case 'variable': {
      const value = scope.context.binding.environment.variable?.(node.name);
      if (!value) throw failure('PlanQuery', `The variable @@${node.name} cannot be read here`);
      return constantOf(value);
    }
    case 'default':
      throw failure('PlanQuery', 'DEFAULT is only for the rows of an INSERT');
    case 'unary':
      if (node.operator === '-') return negated(bind(node.operand), zone);
      return node.operator === 'not' ? not(bind(node.operand)) : complement(bind(node.operand));
    case 'binary':
      if (node.left.kind === 'tuple' && node.right.kind === 'tuple') {
        return compareRows(node.operator, node.left.items.map(bind), node.right.items.map(bind), zone);
      }
      return bindBinary(node.operator, bind(node.left), bind(node.right), zone);
    case 'logical':
      return logical(node.operator, node.operands.map(bind));
    case 'is':
      return maybeNot(is(bind(node.operand), node.value));
    case 'between': {
      const operand = bind(node.operand);
      return maybeNot(
        logical('and', [compare('>=', operand, bind(node.low), zone), compare('<=', operand, bind(node.high), zone)]),
      );
    }
    case 'inList': {
      if (node.operand.kind !== 'tuple') return maybeNot(inList(bind(node.operand), node.items.map(bind), zone));
      const row = node.operand.items.map(bind);
      const rows = node.items.map((item) => (item.kind === 'tuple' ? item.items : [item]).map(bind));
      return maybeNot(
        logical(
          'or',
          rows.map((other) => compareRows('=', row, other, zone)),
        ),
      );
    }
    case 'inQuery':
      return maybeNot(bindInQuery(node.operand, node.query, scope));
    case 'like': {
      const rest = [bind(node.operand), bind(node.pattern), node.escape, zone] as const;
      return maybeNot(node.operator === 'similar to' ? similarTo(...rest) : like(node.operator, ...rest));
    }
    case 'quantified':
      return bindQuantified(node, scope);
    case 'case': {
      const operand = node.operand && bind(node.operand);
      const test = (when: Expression) => (operand ? compare('=', operand, when, zone) : when);
      const branches = node.branches.map(({ when, result }) => ({ when: test(bind(when)), result: bind(result) }));
      return choose(branches, node.otherwise && bind(node.otherwise), zone);
    }
    case 'cast': {
      const operand = isLiteral(node.operand)
        ? constantOf(literalFor(node.operand, node.type))
        : bind(castOperand(node.operand, node.type, scope));
      const [value, type] = scope.context.binding.environment.postgres
        ? postgresCast(operand, node)
        : [operand, node.type];
      return cast(value, type, zone, node.lenient);
    }
    case 'interval':
      return bindInterval(node, scope);
    case 'call':
      return bindCall(node, scope);
    case 'subquery':
      return bindScalarQuery(node, scope);
    case 'exists':
      return bindExists(node.query, scope);
    case 'tuple':
      return callScalar('struct', node.items.map(bind), scope);
    case 'subscript': {
      const operands = [bind(node.operand), bind(node.index)];
      return callScalar(operands[0]!.type.kind === 'struct' ? 'get_field' : 'array_element', operands, scope);
    }
    case 'range':
      return bindRange(node, scope);
  }
}

function bindBinary(operator: ast.BinaryOperator, left: Expression, right: Expression, zone: TimeZone): Expression {
  switch (operator) {
    case '+':
    case '-':
    case '*':
    case '/':
    case '%':
      return arithmetic(operator, left, right, zone);
    case '&':
    case '|':
    case '^':
    case '<<':
    case '>>':
      return bitwise(operator, left, right, zone);
    case '||':
      return concatenated(left, right, zone);
    case '~':
    case '~*':
      return matchesRegex(left, right, operator === '~*', zone);
    case '!~':
    case '!~*':
      return not(matchesRegex(left, right, operator === '!~*', zone));
    default:
      return compare(operator, left, right, zone);
  }
}

function bindColumn(node: Extract<ast.Expression, { kind: 'column' }>, scope: Scope): Expression {
  const { path } = node;
  for (let length = path.length; length > 0; length--) {
    const found = resolve(scope, path.slice(0, length));
    const fields = path.slice(length);
    if (!found || (fields.length > 0 && found.expression.type.kind !== 'struct')) continue;
    scope.context.binding.labels.set(node, found.label + fields.map((field) => `[${field}]`).join(''));
    return fields.reduce(namedField, found.expression);
  }
  const isUser = path.join() === 'user' && !node.doubleQuoted && scope.context.binding.environment.postgres;
  if (isUser) return callScalar('current_user', [], scope);
  throw unknownColumn(scope.relation.fields, path, node.doubleQuoted);
}

function bindParameter(index: number, { environment: { parameters }, parameterTypes }: Binding): Expression {
  const given = parameters?.[index];
  if (!given) throw failure('PlanQuery', `The parameter $${index + 1} has no value`);
  if (given !== 'unknown') return given.isPlaceholder ? { ...constantOf(given), onCast() {} } : constantOf(given);
  parameterTypes.length = Math.max(parameterTypes.length, index + 1);
  return {
    ...constant(types.null, null),
    onCast(type) {
      parameterTypes[index] ??= type;
    },
  };
}

function bindInterval(node: Extract<ast.Expression, { kind: 'interval' }>, scope: Scope): Expression {
  const { amount, unit } = node;
  const written = amount.kind === 'string' ? amount.value : amount.kind === 'number' ? amount.text : undefined;
  const value = parseInterval(written ?? '1', unit);
  if (!value) throw failure('PlanQuery', conversionProblem(types.string, types.interval, written!));
  scope.context.binding.labels.set(node, intervalLabel(value));
  if (written !== undefined) return constant(types.interval, value);
  const computed = bindExpression(amount, scope);
  return unit
    ? scaled(constant(types.interval, value), computed, '*', zoneOf(scope))
    : cast(computed, types.interval, zoneOf(scope));
}

function bindRange(node: ast.Range, scope: Scope): Expression {
  const { overRange } = scope;
  if (scope.range) throw failure('InvalidSyntax', 'A RANGE expression cannot be inside another');
  if (!overRange)
    throw failure(
      'InvalidSyntax',
      "RANGE belongs in the select list of a query that has ALIGN, as in FROM t ALIGN '5s'",
    );
  let aggregates = 0;
  const counting: Scope['overRange'] = (aggregate, range) => {
    aggregates++;
    return overRange(aggregate, range);
  };
  const bound = bindExpression(node.operand, { ...scope, range: node, overRange: counting });
  if (aggregates === 0) throw failure('InvalidSyntax', "RANGE has to follow an aggregate, as in avg(value) RANGE '5s'");
  return bound;
}

export function isUnnest(node: Expression): boolean {
  return node.kind === 'call' && node.name === 'unnest';
}

/** `expression`, if it gives one value for one row, as `clause` needs. */
export function rowWise(expression: Expression, clause: string): Expression {
  contains(expression, (node) => {
    if (node.kind !== 'aggregate' && !isUnnest(node)) return false;
    const remedy =
      node.kind === 'aggregate' && clause === 'WHERE'
        ? `use ${node.over ? 'QUALIFY' : 'HAVING'}`
        : 'compute it in a subquery';
    throw failure(
      'PlanQuery',
      `${clause} cannot use ${'name' in node ? node.name : ''}(), which works on many rows; ${remedy}`,
    );
  });
  return expression;
}

function castOperand(node: ast.Expression, type: DataType, scope: Scope): ast.Expression {
  // As in `"10s"::INTERVAL`, which upstream's guides write.
  if (node.kind === 'column' && node.doubleQuoted && type.kind === 'interval' && !resolve(scope, node.path)) {
    return { kind: 'string', value: node.path[0]! };
  }
  // `json_get` takes its type from the cast around it, and gives null for a value of another type.
  return node.kind === 'call' && node.name === 'json_get' ? { ...node, name: typedGetter(type) } : node;
}
