import { types } from '../../values/data-type.ts';
import type { Call, Expression } from './ast.ts';
import type { Cursor } from './cursor.ts';
import { Precedence, parseExpression } from './expression.ts';
import { parseOrderBy, parseWindow } from './ordering.ts';
import { parseCastOf } from './postgres-casts.ts';
import { atQuery, parseQuery } from './query.ts';

export function callOf(name: string, args: readonly Expression[]): Call {
  return { kind: 'call', name, args };
}

/** Calls with keywords between their arguments. Each parses what is inside the parentheses. */
const keywordCalls = new Map<string, (cursor: Cursor) => Expression>([
  ['cast', (cursor) => parseCast(cursor, false)],
  ['try_cast', (cursor) => parseCast(cursor, true)],
  ['convert', parseConvert],
  ['timestampdiff', parseTimestampDiff],
  ['group_concat', parseGroupConcat],
  ['timestampadd', parseTimestampAdd],
  ['extract', parseExtract],
  ['substring', parseSubstring],
  ['substr', parseSubstring],
  ['position', parsePosition],
  ['trim', parseTrim],
  ['struct', parseStructFields],
  ['_pg_expandarray', (cursor) => callOf('unnest', [callOf('array_numbered', [parseExpression(cursor)])])],
  ['overlay', (cursor) => callOf('overlay', separatedBy(cursor, 'placing', 'from', 'for'))],
]);

/** Parses from the opening parenthesis on. */
export function parseCall(cursor: Cursor, name: string): Expression {
  cursor.expect('(');
  const keywordCall = keywordCalls.get(name);
  const inside = keywordCall ? keywordCall(cursor) : parseArguments(cursor, name);
  cursor.expect(')');
  return inside.kind === 'call' ? parseModifiers(cursor, inside) : inside;
}

function parseArguments(cursor: Cursor, name: string): Call {
  if (cursor.at(')')) return callOf(name, []);
  if (atQuery(cursor)) return callOf(name, [{ kind: 'subquery', query: parseQuery(cursor) }]);
  const distinct = cursor.acceptOneOf('distinct', 'all') === 'distinct';
  const star = cursor.accept('*');
  const args = star ? [] : cursor.list(() => parseExpression(cursor));
  const nullsBefore = parseNullTreatment(cursor);
  const orderBy = cursor.at('order') ? parseOrderBy(cursor) : undefined;
  return { kind: 'call', name, args, star, distinct, orderBy, ignoreNulls: nullsBefore ?? parseNullTreatment(cursor) };
}

function parseNullTreatment(cursor: Cursor): boolean | undefined {
  if (cursor.accept('ignore', 'nulls')) return true;
  return cursor.accept('respect', 'nulls') ? false : undefined;
}

function parseModifiers(cursor: Cursor, call: Call): Call {
  const closed = <T>(inside: T): T => {
    cursor.expect(')');
    return inside;
  };
  const withinGroup = cursor.accept('within', 'group', '(') ? closed(parseOrderBy(cursor)) : undefined;
  const filter = cursor.accept('filter', '(', 'where') ? closed(parseExpression(cursor)) : undefined;
  const ignoreNulls = parseNullTreatment(cursor) ?? call.ignoreNulls;
  const over = cursor.accept('over') ? parseWindow(cursor) : undefined;
  return { ...call, withinGroup, filter, ignoreNulls, over };
}

function parseCast(cursor: Cursor, lenient: boolean): Expression {
  const operand = parseExpression(cursor);
  cursor.expect('as');
  return parseCastOf(cursor, operand, lenient);
}

function parseConvert(cursor: Cursor): Expression {
  const operand = parseExpression(cursor);
  if (cursor.expectOneOf(',', 'using') === ',') return parseCastOf(cursor, operand, false);
  cursor.expectOneOf('utf8mb4', 'utf8mb3', 'utf8');
  return { kind: 'cast', operand, lenient: false, type: types.string };
}

function parseGroupConcat(cursor: Cursor): Expression {
  const call = parseArguments(cursor, 'string_agg');
  const item = call.args.length > 1 ? [callOf('concat', call.args)] : call.args;
  const value = cursor.accept('separator') ? cursor.string('a separator') : ',';
  return { ...call, args: [...item, { kind: 'string', value }] };
}

function parseUnit(cursor: Cursor): string {
  const unit = cursor.expectOneOf('microsecond', 'second', 'minute', 'hour', 'day', 'week', 'month', 'quarter', 'year');
  cursor.expect(',');
  return unit;
}

function parseTimestampAdd(cursor: Cursor): Expression {
  const [unit, amount] = [parseUnit(cursor), parseExpression(cursor)];
  cursor.expect(',');
  return callOf('date_add', [parseExpression(cursor), { kind: 'interval', amount, unit }]);
}

function parseTimestampDiff(cursor: Cursor): Expression {
  return callOf('timestampdiff', [{ kind: 'string', value: parseUnit(cursor) }, ...separatedBy(cursor, ',')]);
}

/** `struct(value [AS name], ...)` */
function parseStructFields(cursor: Cursor): Expression {
  const fields = cursor.list(() => ({
    value: parseExpression(cursor),
    name: cursor.accept('as') ? cursor.name('the name of a field') : undefined,
  }));
  if (fields.every(({ name }) => name === undefined))
    return callOf(
      'struct',
      fields.map(({ value }) => value),
    );
  return callOf(
    'named_struct',
    fields.flatMap(({ value, name }, index): Expression[] => [{ kind: 'string', value: name ?? `c${index}` }, value]),
  );
}

function parseExtract(cursor: Cursor): Expression {
  const part = cursor.peek().kind === 'string' ? cursor.string() : cursor.name('a part of a date, such as YEAR');
  cursor.expectOneOf('from', ',');
  return callOf('date_part', [{ kind: 'string', value: part.toUpperCase() }, parseExpression(cursor)]);
}

/** Arguments that follow each other after commas, or after the given keywords in turn. */
function separatedBy(cursor: Cursor, ...keywords: string[]): Expression[] {
  const args = [parseExpression(cursor)];
  for (const keyword of keywords) {
    if (!cursor.acceptOneOf(keyword, ',')) break;
    args.push(parseExpression(cursor));
  }
  return args;
}

function parseSubstring(cursor: Cursor): Expression {
  const args = separatedBy(cursor, 'from', 'for');
  if (args.length === 1 && cursor.accept('for')) args.push({ kind: 'number', text: '1' }, parseExpression(cursor));
  return callOf('substr', args);
}

function parsePosition(cursor: Cursor): Expression {
  const first = parseExpression(cursor, Precedence.membership);
  const separator = cursor.expectOneOf('in', ',');
  const second = parseExpression(cursor);
  return separator === 'in' ? callOf('strpos', [second, first]) : callOf('position', [first, second]);
}

function parseTrim(cursor: Cursor): Expression {
  const side = cursor.acceptOneOf('both', 'leading', 'trailing') ?? 'both';
  const name = { both: 'btrim', leading: 'ltrim', trailing: 'rtrim' }[side];
  if (cursor.accept('from')) return callOf(name, [parseExpression(cursor)]);
  const first = parseExpression(cursor);
  if (cursor.accept('from')) return callOf(name, [parseExpression(cursor), first]);
  return callOf(name, cursor.accept(',') ? [first, parseExpression(cursor)] : [first]);
}
