import { types } from '../../values/data-type.ts';
import type { Case, Expression } from './ast.ts';
import { callOf, parseCall } from './call.ts';
import type { Cursor } from './cursor.ts';
import { isTypeName, parseDataType } from './data-type.ts';
import { Precedence, parseExpression } from './expression.ts';
import { atReservedWord } from './keywords.ts';
import { atQuery, atQueryTail, parseParenthesizedQuery, parseQuery } from './query.ts';

const INTERVAL_UNIT = /^(year|quarter|month|week|day|hour|minute|(?:milli|micro|nano)?second)s?$/;

/** Functions that standard SQL calls without parentheses. */
const NILADIC = new Set([
  'current_timestamp',
  'current_date',
  'current_time',
  'current_user',
  'current_schema',
  'current_catalog',
  'session_user',
  'localtimestamp',
]);

/** An operand: a literal, a name, a call, or anything in brackets. */
export function parsePrimary(cursor: Cursor): Expression {
  switch (cursor.peek().kind) {
    case 'number':
      return { kind: 'number', text: cursor.next().value };
    case 'string':
      return { kind: 'string', value: cursor.next().value };
    case 'hex':
      return parseBytes(cursor);
    case 'parameter':
      return { kind: 'parameter', index: cursor.parameter() };
    case 'word':
      return parseKeywordForm(cursor) ?? parseName(cursor);
    case 'quoted':
      if (!cursor.dialect?.doubleQuotedStrings || cursor.isAt(1, '.')) return parseName(cursor);
      return { kind: 'string', value: cursor.next('string').value };
    case 'backticked':
      return parseName(cursor);
    default:
      if (cursor.accept('(')) return parseParenthesized(cursor);
      if (cursor.accept('[')) return parseList(cursor);
      if (cursor.accept('{')) return parseStruct(cursor);
      if (cursor.accept('@@')) return { kind: 'variable', name: cursor.path('the name of a variable').join('.') };
      throw cursor.expected('an expression');
  }
}

function parseBytes(cursor: Cursor): Expression {
  const digits = cursor.peek().value;
  if (/[^\da-f]/i.test(digits)) throw cursor.expected('hexadecimal digits');
  cursor.next();
  return { kind: 'bytes', value: Buffer.from(digits.length % 2 ? `0${digits}` : digits, 'hex') };
}

function parseKeywordForm(cursor: Cursor): Expression | undefined {
  const word = cursor.peek().value;
  if (cursor.accept('null')) return { kind: 'null' };
  if (cursor.acceptOneOf('true', 'false')) return { kind: 'boolean', value: word === 'true' };
  if (cursor.accept('case')) return parseCase(cursor);
  if (cursor.accept('array', '[')) return parseList(cursor);
  if (cursor.at('exists', '(') && cursor.next()) return { kind: 'exists', query: parseParenthesizedQuery(cursor) };
  if (word === 'interval') return parseInterval(cursor);
  if (NILADIC.has(word) && !cursor.isAt(1, '(')) return callOf(cursor.name(), []);
  if (isTypeName(word) && atTypedString(cursor)) return parseTypedString(cursor);
  if (atReservedWord(cursor)) throw cursor.expected('an expression');
  return undefined;
}

function atTypedString(cursor: Cursor): boolean {
  if (cursor.isAt(1, 'with') || cursor.isAt(1, 'without')) return cursor.isAt(2, 'time');
  const hasPrecision = cursor.isAt(1, '(') && cursor.peek(2).kind === 'number' && cursor.isAt(3, ')');
  return cursor.peek(hasPrecision ? 4 : 1).kind === 'string';
}

function parseTypedString(cursor: Cursor): Expression {
  const isPlainTimestamp = (cursor.at('timestamp') || cursor.at('timestamptz')) && !cursor.isAt(1, '(');
  const written = parseDataType(cursor);
  // A literal keeps every digit that it was given, although the type TIMESTAMP holds milliseconds.
  const type = isPlainTimestamp ? types.timestamp('nanosecond') : written;
  const text = cursor.string();
  const value = type.kind === 'timestamp' ? text.trim().replace(/\s+/g, ' ') : text;
  return { kind: 'cast', operand: { kind: 'string', value }, type, lenient: false };
}

function parseInterval(cursor: Cursor): Expression | undefined {
  const { kind } = cursor.peek(1);
  const isSigned = (cursor.isAt(1, '-') || cursor.isAt(1, '+')) && unitAt(cursor, 3) !== undefined;
  const isValue = kind === 'string' || kind === 'quoted' || kind === 'number' || kind === 'parameter';
  if (!isValue && !isSigned && !cursor.isAt(1, '(')) return undefined;
  cursor.next();
  const amount: Expression =
    kind === 'quoted' ? { kind: 'string', value: cursor.string() } : parseExpression(cursor, Precedence.postfix);
  const unit = unitAt(cursor, 0);
  if (unit) cursor.next();
  // The text itself shows which smaller fields it has.
  if (unit && cursor.at('to') && unitAt(cursor, 1)) cursor.expect('to', cursor.peek(1).value);
  return { kind: 'interval', amount, unit };
}

function unitAt(cursor: Cursor, distance: number): string | undefined {
  const { kind, value } = cursor.peek(distance);
  return kind === 'word' ? INTERVAL_UNIT.exec(value)?.[1] : undefined;
}

function parseCase(cursor: Cursor): Case {
  const operand = cursor.at('when') ? undefined : parseExpression(cursor);
  const branches: Case['branches'][number][] = [];
  cursor.expect('when');
  do {
    const when = parseExpression(cursor);
    cursor.expect('then');
    branches.push({ when, result: parseExpression(cursor) });
  } while (cursor.accept('when'));
  const otherwise = cursor.accept('else') ? parseExpression(cursor) : undefined;
  cursor.expect('end');
  return { kind: 'case', operand, branches, otherwise };
}

function parseList(cursor: Cursor): Expression {
  return callOf(
    'make_array',
    cursor.listUntil(']', () => parseExpression(cursor)),
  );
}

/** `{name: value, 'other name': value}` */
function parseStruct(cursor: Cursor): Expression {
  const fields = cursor.listUntil('}', (): Expression[] => {
    const name = cursor.peek().kind === 'string' ? cursor.string() : cursor.name('the name of a field');
    cursor.expect(':');
    return [{ kind: 'string', value: name }, parseExpression(cursor)];
  });
  return callOf('named_struct', fields.flat());
}

function parseName(cursor: Cursor): Expression {
  const doubleQuoted = cursor.peek().kind === 'quoted';
  const path = cursor.path();
  // A function's schema, as in `pg_catalog.version()`, selects nothing: there is one table of functions.
  if (cursor.at('(')) return parseCall(cursor, path.at(-1)!.toLowerCase());
  return { kind: 'column', path, doubleQuoted: doubleQuoted && path.length === 1 };
}

function parseParenthesized(cursor: Cursor): Expression {
  if (cursor.accept(')')) return { kind: 'tuple', items: [] };
  let first: Expression = atQuery(cursor) ? { kind: 'subquery', query: parseQuery(cursor) } : parseExpression(cursor);
  if (first.kind === 'subquery' && atQueryTail(cursor)) {
    first = { kind: 'subquery', query: parseQuery(cursor, first.query) };
  }
  if (cursor.accept(',')) {
    return { kind: 'tuple', items: [first, ...cursor.listUntil(')', () => parseExpression(cursor))] };
  }
  cursor.expect(')');
  for (; cursor.accept('.'); cursor.deepen()) {
    first = callOf('get_field', [first, { kind: 'string', value: cursor.name('the name of a field') }]);
  }
  return first;
}
