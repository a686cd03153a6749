import type { Cte, Expression, Query, QueryBody, SetOperation } from './ast.ts';
import { Cursor } from './cursor.ts';
import { parseExpression } from './expression.ts';
import { parseOrderBy } from './ordering.ts';
import { parseSelect } from './select.ts';
import { atTqlEval, takeTqlEval, tqlQuery } from './tql.ts';

/** Whether a query starts here, other than one in parentheses. */
export function atQuery(cursor: Cursor): boolean {
  return cursor.at('select') || cursor.at('with') || cursor.at('values', '(') || atTqlEval(cursor);
}

/** Whether what comes next continues a query in parentheses. */
export function atQueryTail(cursor: Cursor): boolean {
  return ['union', 'intersect', 'except', 'order', 'limit', 'offset'].some((word) => cursor.at(word));
}

/** Parses a text that holds one query and nothing else, such as a view's definition. */
export function parseQueryText(text: string): Query {
  const cursor = new Cursor(text);
  const query = parseQuery(cursor);
  cursor.accept(';');
  if (!cursor.atEnd) throw cursor.expected('the end of the query');
  return query;
}

/** `head` is a first operand in parentheses that was parsed before it was known to be one. */
export function parseQuery(cursor: Cursor, head?: Query): Query {
  if (!head && atTqlEval(cursor)) return tqlQuery(takeTqlEval(cursor));
  return cursor.nested(() => {
    const hasCtes = !head && cursor.accept('with');
    const recursive = hasCtes && cursor.accept('recursive');
    const ctes = hasCtes ? cursor.list(() => parseCte(cursor)) : [];
    const first: QueryBody = head ? { kind: 'nested', query: head } : parseOperand(cursor);
    const intersection = (left: QueryBody) => parseChain(cursor, left, ['intersect'], () => parseOperand(cursor));
    const body = parseChain(cursor, intersection(first), ['union', 'except'], () => intersection(parseOperand(cursor)));
    const orderBy = cursor.at('order') ? parseOrderBy(cursor) : [];
    return { ctes, recursive, body, orderBy, ...parseLimits(cursor) };
  });
}

export function parseParenthesizedQuery(cursor: Cursor): Query {
  cursor.expect('(');
  const query = parseQuery(cursor);
  cursor.expect(')');
  return query;
}

function parseCte(cursor: Cursor): Cte {
  const name = cursor.name('a name for the common table expression');
  const columns = cursor.at('(') ? cursor.parenthesized(() => cursor.name('a column name')) : undefined;
  cursor.expect('as');
  if (!cursor.accept('not', 'materialized')) cursor.accept('materialized');
  cursor.expect('(');
  const definition = cursor.at('tql') ? takeTqlEval(cursor) : parseQuery(cursor);
  cursor.expect(')');
  return { name, columns, definition };
}

function parseChain(
  cursor: Cursor,
  first: QueryBody,
  operators: SetOperation['operator'][],
  operand: () => QueryBody,
): QueryBody {
  let chain: (SetOperation & { operands: QueryBody[] }) | undefined;
  for (let operator = cursor.acceptOneOf(...operators); operator; operator = cursor.acceptOneOf(...operators)) {
    const all = cursor.acceptOneOf('all', 'distinct') === 'all';
    if (chain?.operator !== operator || chain.all !== all) {
      cursor.deepen();
      chain = { kind: 'set', operator, all, operands: [chain ?? first] };
    }
    chain.operands.push(operand());
  }
  return chain ?? first;
}

function parseOperand(cursor: Cursor): QueryBody {
  if (cursor.at('(')) return { kind: 'nested', query: parseParenthesizedQuery(cursor) };
  if (cursor.accept('values')) return { kind: 'values', rows: parseRows(cursor) };
  if (!cursor.at('select')) throw cursor.expected('SELECT, VALUES or a query in parentheses');
  return parseSelect(cursor);
}

/** The rows that follow `VALUES`. */
function parseRows(cursor: Cursor): Expression[][] {
  const rows: Expression[][] = [];
  const cell = () => parseCell(cursor);
  do rows.push(cursor.parenthesized(cell));
  while (cursor.accept(',') && cursor.at('('));
  return rows;
}

function parseCell(cursor: Cursor): Expression {
  if (cursor.isAt(1, ',') || cursor.isAt(1, ')')) {
    const { kind } = cursor.peek();
    if (kind === 'number') return { kind, text: cursor.next().value };
    if (kind === 'string' || kind === 'quoted') return { kind: 'string', value: cursor.next().value };
    if (cursor.accept('default')) return { kind: 'default' };
  }
  return parseExpression(cursor);
}

function parseLimits(cursor: Cursor): Pick<Query, 'limit' | 'offset'> {
  let limit: Expression | undefined;
  let offset: Expression | undefined;
  for (;;) {
    if (!limit && cursor.accept('limit')) {
      limit = cursor.accept('all') ? { kind: 'null' } : parseExpression(cursor);
      if (!offset && cursor.accept(',')) [offset, limit] = [limit, parseExpression(cursor)];
    } else if (!offset && cursor.accept('offset')) {
      offset = parseExpression(cursor);
      cursor.acceptOneOf('row', 'rows');
    } else if (!limit && cursor.accept('fetch')) {
      cursor.expectOneOf('first', 'next');
      limit = cursor.at('row') || cursor.at('rows') ? { kind: 'number', text: '1' } : parseExpression(cursor);
      cursor.expectOneOf('row', 'rows');
      cursor.expect('only');
    } else {
      return { limit, offset };
    }
  }
}
