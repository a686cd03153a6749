import { parseDuration } from '../../values/duration.ts';
import type { Align, Expression, Fill } from './ast.ts';
import { callOf } from './call.ts';
import type { Cursor } from './cursor.ts';
import { parseExpression } from './expression.ts';
import { parsePrimary } from './primary.ts';

/** Wraps `operand` if `RANGE width` follows it. A window's frame starts with the same word. */
export function acceptRange(cursor: Cursor, operand: Expression): Expression {
  if (!cursor.isAt(0, 'range')) return operand;
  const isWidth = cursor.peek(1).kind === 'string' ? !cursor.isAt(2, 'preceding') : cursor.isAt(1, '(');
  if (!isWidth) return operand;
  cursor.next();
  return { kind: 'range', operand, width: parseSpan(cursor), fill: parseFill(cursor) };
}

export function parseAlign(cursor: Cursor): Align | undefined {
  if (!cursor.accept('align')) return undefined;
  const step = parseSpan(cursor);
  const origin = cursor.accept('to') ? parseOrigin(cursor) : undefined;
  const keys = cursor.accept('by') ? cursor.parenthesized(() => parseExpression(cursor)) : undefined;
  return { step, origin, keys, fill: parseFill(cursor) };
}

function parseSpan(cursor: Cursor): Expression {
  const { kind, value } = cursor.peek();
  const isValid = kind === 'string' ? parseDuration(value) !== undefined : cursor.at('(');
  if (!isValid) throw cursor.expected("a duration such as '5s' or '1h30m', or an interval in parentheses");
  return parsePrimary(cursor);
}

function parseOrigin(cursor: Cursor): Expression {
  if (!cursor.at('now', '(') && cursor.accept('now')) return callOf('now', []);
  return cursor.peek().kind === 'quoted' ? { kind: 'string', value: cursor.string() } : parsePrimary(cursor);
}

function parseFill(cursor: Cursor): Fill | undefined {
  if (!cursor.accept('fill')) return undefined;
  const kind = cursor.acceptOneOf('null', 'prev', 'linear');
  if (kind) return { kind };
  const sign = cursor.accept('-') ? '-' : '';
  const isConstant = ['number', 'string'].includes(cursor.peek().kind) || cursor.at('true') || cursor.at('false');
  if (!isConstant) throw cursor.expected('NULL, PREV, LINEAR or a constant');
  return { kind: 'value', text: sign + cursor.next().value };
}
