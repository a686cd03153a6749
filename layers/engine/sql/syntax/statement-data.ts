import { type Expression, type Query, queryOf } from './ast.ts';
import type { Cursor } from './cursor.ts';
import { parseExpression } from './expression.ts';
import { parseAliasName } from './keywords.ts';
import { atQuery, parseQuery } from './query.ts';
import type { Statement } from './statement.ts';
import { parseColumnNames, parseSetting, parseTableName, type StatementParsers } from './statement-parts.ts';

export const dataParsers: StatementParsers = {
  insert: parseInsert,
  // Every insert replaces the row with its key.
  replace: parseInsert,
  delete(cursor) {
    cursor.expect('from');
    const [table, alias] = [parseTableName(cursor), parseAliasName(cursor)];
    return { kind: 'delete', table, alias, where: cursor.accept('where') ? parseExpression(cursor) : undefined };
  },
  truncate(cursor) {
    cursor.accept('table');
    const table = parseTableName(cursor);
    const ranges = cursor.accept('file', 'range') ? cursor.list(() => parseTimeRange(cursor)) : undefined;
    return { kind: 'truncate', table, ranges };
  },
  explain(cursor) {
    const options =
      cursor.at('(') && !cursor.isAt(1, 'select')
        ? cursor.parenthesized(() => cursor.expectOneOf('analyze', 'verbose'))
        : [];
    const analyze = cursor.accept('analyze') || options.includes('analyze');
    cursor.accept('verbose');
    if (!atQuery(cursor) && !cursor.at('(')) throw cursor.expected('a query to explain');
    return { kind: 'explain', analyze, query: parseQuery(cursor) };
  },
  admin(cursor) {
    const start = cursor.offset;
    const name = cursor.name('the name of a function, such as FLUSH_TABLE').toLowerCase();
    const written = cursor.textSince(start);
    const args = cursor.parenthesized(() => {
      const from = cursor.offset;
      return { value: parseSetting(cursor), text: cursor.textSince(from) };
    });
    const heading = `ADMIN ${written}(${args.map(({ text }) => text).join(', ')})`;
    return { kind: 'admin', name, args: args.map(({ value }) => value), heading };
  },
};

function parseInsert(cursor: Cursor): Statement {
  cursor.accept('into');
  cursor.accept('table');
  const table = parseTableName(cursor);
  if (cursor.accept('default', 'values')) {
    return { kind: 'insert', table, columns: [], source: queryOf({ kind: 'values', rows: [[]] }) };
  }
  const startsQuery = ['select', 'with', '('].some((word) => cursor.isAt(1, word)) || cursor.at('(', 'values', '(');
  const columns = cursor.at('(') && !startsQuery ? parseColumnNames(cursor) : undefined;
  return { kind: 'insert', table, columns, source: parseQuery(cursor) };
}

function parseTimeRange(cursor: Cursor): [Expression, Expression] {
  cursor.expect('(');
  const first = parseExpression(cursor);
  cursor.expect(',');
  const last = parseExpression(cursor);
  cursor.expect(')');
  return [first, last];
}

/** The `ADMIN` functions that a lone `SELECT` may call too. */
const SELECTABLE_ADMIN_FUNCTIONS = new Set(['flush_table', 'compact_table']);

export function queryStatement(query: Query): Statement {
  const { body } = query;
  const item =
    body.kind === 'select' && !body.from && !body.where && body.items.length === 1 ? body.items[0] : undefined;
  if (item?.kind === 'expression' && item.expression.kind === 'call') {
    const { name, args } = item.expression;
    const texts = args.flatMap((arg) => (arg.kind === 'string' ? [arg.value] : []));
    if (SELECTABLE_ADMIN_FUNCTIONS.has(name) && texts.length === args.length) {
      const heading = item.alias ?? `${name}(${texts.map((text) => `Utf8("${text}")`).join(',')})`;
      return { kind: 'admin', name, args: texts, heading };
    }
  }
  return { kind: 'query', query };
}
