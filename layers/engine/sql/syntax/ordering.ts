import type { Frame, FrameBound, Ordering, Window } from './ast.ts';
import type { Cursor } from './cursor.ts';
import { Precedence, parseExpression } from './expression.ts';

export function parseOrderBy(cursor: Cursor): Ordering[] {
  cursor.expect('order', 'by');
  return cursor.list(() => {
    const expression = parseExpression(cursor);
    const descending = cursor.acceptOneOf('asc', 'desc') === 'desc';
    const nullsFirst = cursor.accept('nulls') ? cursor.expectOneOf('first', 'last') === 'first' : descending;
    return { expression, descending, nullsFirst };
  });
}

/** What follows `OVER`, or `AS` in a `WINDOW` clause. */
export function parseWindow(cursor: Cursor): Window {
  if (!cursor.accept('(')) return { base: cursor.name('a window'), partitionBy: [], orderBy: [] };
  const atClause = ['partition', 'order', 'rows', 'range', 'groups', ')'].some((word) => cursor.at(word));
  const base = atClause ? undefined : cursor.name('PARTITION BY, ORDER BY or the name of a window');
  const partitionBy = cursor.accept('partition', 'by') ? cursor.list(() => parseExpression(cursor)) : [];
  const orderBy = cursor.at('order') ? parseOrderBy(cursor) : [];
  const frame = parseFrame(cursor);
  cursor.expect(')');
  return { base, partitionBy, orderBy, frame };
}

function parseFrame(cursor: Cursor): Frame | undefined {
  const units = cursor.acceptOneOf('rows', 'range', 'groups');
  if (!units) return undefined;
  if (!cursor.accept('between')) return { units, start: parseFrameBound(cursor), end: { side: 'current' } };
  const start = parseFrameBound(cursor);
  cursor.expect('and');
  return { units, start, end: parseFrameBound(cursor) };
}

function parseFrameBound(cursor: Cursor): FrameBound {
  if (cursor.accept('current', 'row')) return { side: 'current' };
  const offset = cursor.accept('unbounded') ? undefined : parseExpression(cursor, Precedence.and);
  return { side: cursor.expectOneOf('preceding', 'following'), offset };
}
