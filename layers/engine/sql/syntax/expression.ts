import type { BinaryOperator, ComparisonOperator, Expression, Like } from './ast.ts';
import { callOf } from './call.ts';
import type { Cursor } from './cursor.ts';
import { parseCastOf } from './postgres-casts.ts';
import { parsePrimary } from './primary.ts';
import { acceptRange } from './range.ts';

/** How tightly each kind of operator binds. */
export const Precedence = {
  lowest: 0,
  or: 1,
  and: 2,
  not: 3,
  is: 4,
  comparison: 5,
  membership: 6,
  other: 7,
  bitXor: 8,
  bitAnd: 9,
  sum: 10,
  product: 11,
  sign: 12,
  postfix: 13,
} as const;

interface Infix {
  readonly precedence: number;
  /** Called with the operator's first token taken. */
  parse(cursor: Cursor, left: Expression): Expression;
}

function binary(precedence: number, operator: BinaryOperator): Infix {
  return {
    precedence,
    parse: (cursor, left) => ({ kind: 'binary', operator, left, right: parseExpression(cursor, precedence) }),
  };
}

/** An operator that is another spelling of a function. */
function shorthand(name: string, swapped = false, precedence: number = Precedence.other): Infix {
  return {
    precedence,
    parse(cursor, left) {
      const right = parseExpression(cursor, precedence);
      return callOf(name, swapped ? [right, left] : [left, right]);
    },
  };
}

function comparison(operator: ComparisonOperator): Infix {
  return {
    precedence: Precedence.comparison,
    parse(cursor, left) {
      const word = cursor.isAt(1, '(') ? cursor.acceptOneOf('any', 'some', 'all') : undefined;
      if (!word) return { kind: 'binary', operator, left, right: parseExpression(cursor, Precedence.comparison) };
      const quantifier = word === 'all' ? 'all' : 'any';
      return { kind: 'quantified', operator, quantifier, left, right: parsePrimary(cursor) };
    },
  };
}

// A chain is one node, so that a long list of alternatives is not a deep tree.
function logical(operator: 'and' | 'or'): Infix {
  const precedence = Precedence[operator];
  return {
    precedence,
    parse(cursor, left) {
      const operands = [left];
      do operands.push(parseExpression(cursor, precedence));
      while (cursor.accept(operator));
      return { kind: 'logical', operator, operands };
    },
  };
}

type Membership = (cursor: Cursor, operand: Expression, negated: boolean) => Expression;

function like(operator: Like['operator']): Membership {
  return (cursor, operand, negated) => {
    if (operator === 'similar to') cursor.expect('to');
    const pattern = parseExpression(cursor, Precedence.membership);
    const escapeCharacter = cursor.accept('escape') ? cursor.string('an escape character') : undefined;
    return { kind: 'like', operator, operand, negated, pattern, escape: escapeCharacter };
  };
}

const matchesRegex: Membership = (cursor, left, negated) => ({
  kind: 'binary',
  operator: negated ? '!~' : '~',
  left,
  right: parseExpression(cursor, Precedence.membership),
});

/** The operators that `NOT` can precede. */
const memberships = new Map<string, Membership>([
  ['like', like('like')],
  ['ilike', like('ilike')],
  ['similar', like('similar to')],
  ['regexp', matchesRegex],
  ['rlike', matchesRegex],
  ['between', parseBetween],
  ['in', parseIn],
]);

function membership(parse: Membership, negated: boolean): Infix {
  return { precedence: Precedence.membership, parse: (cursor, left) => parse(cursor, left, negated) };
}

const infixes = new Map<string, Infix>([
  ['or', logical('or')],
  ['and', logical('and')],
  ['is', { precedence: Precedence.is, parse: parseIs }],
  ...(['=', '<>', '<', '<=', '>', '>='] as const).map((operator) => [operator, comparison(operator)] as const),
  ['==', comparison('=')],
  ['!=', comparison('<>')],
  ['<=>', binary(Precedence.comparison, 'is not distinct from')],
  ...[...memberships].map(([word, parse]) => [word, membership(parse, false)] as const),
  ['not', membership((cursor, left) => memberships.get(cursor.next().value)!(cursor, left, true), true)],
  ['~~', membership(like('like'), false)],
  ['~~*', membership(like('ilike'), false)],
  ['!~~', membership(like('like'), true)],
  ['!~~*', membership(like('ilike'), true)],
  ['&', binary(Precedence.bitAnd, '&')],
  ...(['^', '<<', '>>'] as const).map((operator) => [operator, binary(Precedence.bitXor, operator)] as const),
  ...(['||', '|', '~', '~*', '!~', '!~*'] as const).map(
    (operator) => [operator, binary(Precedence.other, operator)] as const,
  ),
  ['@@', shorthand('matches_term')],
  ['->', shorthand('json_get_json')],
  ['->>', shorthand('json_get_string')],
  ['@>', shorthand('array_has_all')],
  ['<@', shorthand('array_has_all', true)],
  ['&&', shorthand('array_has_any')],
  ...(['+', '-'] as const).map((operator) => [operator, binary(Precedence.sum, operator)] as const),
  ...(['*', '/', '%'] as const).map((operator) => [operator, binary(Precedence.product, operator)] as const),
  ['div', shorthand('div', false, Precedence.product)],
  ['mod', binary(Precedence.product, '%')],
  ['at', { precedence: Precedence.postfix, parse: parseAtTimeZone }],
  ['::', { precedence: Precedence.postfix, parse: (cursor, operand) => parseCastOf(cursor, operand, false) }],
  ['operator', { precedence: Precedence.other, parse: parseNamedOperator }],
  ['collate', { precedence: Precedence.postfix, parse: parseCollate }],
  ['[', { precedence: Precedence.postfix, parse: parseSubscript }],
]);

function endsItem(cursor: Cursor, distance: number): boolean {
  return cursor.peek(distance).kind === 'end' || [',', ')', ';', 'from'].some((word) => cursor.isAt(distance, word));
}

function infixAt(cursor: Cursor): Infix | undefined {
  const { kind, value } = cursor.peek();
  if (kind !== 'word' && kind !== 'symbol') return undefined;
  // These words also start other things: `DEFAULT 0 NOT NULL`, or an alias.
  if (value === 'not' && !(cursor.peek(1).kind === 'word' && memberships.has(cursor.peek(1).value))) return undefined;
  if (value === 'at' && !cursor.isAt(1, 'time')) return undefined;
  if (value === 'operator' && !cursor.isAt(1, '(')) return undefined;
  if ((value === 'div' || value === 'mod') && endsItem(cursor, 1)) return undefined;
  return infixes.get(value);
}

/** Parses as far as operators bind more tightly than `floor`. */
export function parseExpression(cursor: Cursor, floor: number = Precedence.lowest): Expression {
  return cursor.nested(() => {
    let left = acceptRange(cursor, parsePrefix(cursor));
    for (let infix = infixAt(cursor); infix && infix.precedence > floor; infix = infixAt(cursor)) {
      cursor.next();
      cursor.deepen();
      left = acceptRange(cursor, infix.parse(cursor, left));
    }
    return left;
  });
}

function parsePrefix(cursor: Cursor): Expression {
  if (cursor.accept('not')) return { kind: 'unary', operator: 'not', operand: parseExpression(cursor, Precedence.not) };
  const operator = cursor.peek().kind === 'symbol' ? cursor.acceptOneOf('-', '+', '~') : undefined;
  if (!operator) return parsePrimary(cursor);
  const operand = parseExpression(cursor, Precedence.sign);
  if (operator === '+') return operand;
  if (operator === '-' && operand.kind === 'number' && !operand.text.startsWith('-')) {
    return { kind: 'number', text: `-${operand.text}` };
  }
  return { kind: 'unary', operator, operand };
}

function parseIs(cursor: Cursor, operand: Expression): Expression {
  const negated = cursor.accept('not');
  const value = cursor.expectOneOf('null', 'true', 'false', 'unknown', 'distinct');
  if (value !== 'distinct') return { kind: 'is', operand, negated, value };
  cursor.expect('from');
  const operator = negated ? 'is not distinct from' : 'is distinct from';
  return { kind: 'binary', operator, left: operand, right: parseExpression(cursor, Precedence.is) };
}

function parseBetween(cursor: Cursor, operand: Expression, negated: boolean): Expression {
  const low = parseExpression(cursor, Precedence.membership);
  cursor.expect('and');
  return { kind: 'between', operand, negated, low, high: parseExpression(cursor, Precedence.membership) };
}

function parseIn(cursor: Cursor, operand: Expression, negated: boolean): Expression {
  if (!cursor.at('(')) throw cursor.expected('"(" and a list or a query');
  const set = parsePrimary(cursor);
  if (set.kind === 'subquery') return { kind: 'inQuery', operand, negated, query: set.query };
  if (set.kind !== 'tuple') return { kind: 'inList', operand, negated, items: [set] };
  // In `(a, b) IN ((1, 2))` the parentheses of the list leave no trace.
  const isOneRow = operand.kind === 'tuple' && set.items.some((item) => item.kind !== 'tuple');
  return { kind: 'inList', operand, negated, items: isOneRow ? [set] : set.items };
}

function parseAtTimeZone(cursor: Cursor, operand: Expression): Expression {
  cursor.expect('time', 'zone');
  return callOf('timezone', [parsePrimary(cursor), operand]);
}

/** `OPERATOR(pg_catalog.~)` */
function parseNamedOperator(cursor: Cursor, left: Expression): Expression {
  cursor.expect('(');
  cursor.accept('pg_catalog', '.');
  const infix = cursor.peek().kind === 'symbol' ? infixAt(cursor) : undefined;
  if (!infix) throw cursor.expected('an operator');
  cursor.next();
  cursor.expect(')');
  return infix.parse(cursor, left);
}

/** Text always compares by its bytes, so only the collations that do so can be named. */
function parseCollate(cursor: Cursor, operand: Expression): Expression {
  const start = cursor.offset;
  if (/^(default|c|posix|ucs_basic|binary|\w+_bin)$/i.test(cursor.path('a collation').at(-1)!)) return operand;
  throw cursor.error('Expected the collation "C" or "default", since text compares by its bytes', start);
}

function parseSubscript(cursor: Cursor, operand: Expression): Expression {
  const index: Expression = cursor.at(':') ? { kind: 'number', text: '1' } : parseExpression(cursor);
  if (!cursor.accept(':')) {
    cursor.expect(']');
    return { kind: 'subscript', operand, index };
  }
  const last: Expression = cursor.at(']') ? { kind: 'number', text: '-1' } : parseExpression(cursor);
  cursor.expect(']');
  return callOf('array_slice', [operand, index, last]);
}
