import type { Alias, Join, Source } from './ast.ts';
import { callOf } from './call.ts';
import type { Cursor } from './cursor.ts';
import { parseExpression } from './expression.ts';
import { atReservedWord, parseAliasName } from './keywords.ts';
import { atQuery, atQueryTail, parseQuery } from './query.ts';

/** What follows `FROM`. */
export function parseFrom(cursor: Cursor): Source {
  return cursor.nested(() => {
    let left = parseJoins(cursor);
    for (; cursor.accept(','); cursor.deepen()) left = { kind: 'join', type: 'inner', left, right: parseJoins(cursor) };
    return left;
  });
}

function parseJoins(cursor: Cursor): Source {
  let source = parseSource(cursor);
  for (let join = parseJoin(cursor, source); join; join = parseJoin(cursor, source)) {
    cursor.deepen();
    source = join;
  }
  return source;
}

function parseJoin(cursor: Cursor, left: Source): Join | undefined {
  if (cursor.accept('cross', 'join')) return { kind: 'join', type: 'inner', left, right: parseSource(cursor) };
  const natural = cursor.accept('natural');
  const side = cursor.acceptOneOf('inner', 'left', 'right', 'full');
  const filtering = side === 'inner' || side === 'full' ? undefined : cursor.acceptOneOf('semi', 'anti');
  if (!natural && !side && !filtering && !cursor.at('join')) return undefined;
  if (side && side !== 'inner') cursor.accept('outer');
  cursor.expect('join');
  const right = parseSource(cursor);
  const sides = filtering && side === 'right' ? { left: right, right: left } : { left, right };
  const join = { kind: 'join', type: filtering ?? side ?? 'inner', ...sides } as const;
  if (natural) return { ...join, natural };
  if (cursor.accept('on')) return { ...join, on: parseExpression(cursor) };
  if (cursor.accept('using')) return { ...join, using: cursor.parenthesized(() => cursor.name('a column name')) };
  if (join.type !== 'inner') throw cursor.expected('ON or USING');
  return join;
}

function parseSource(cursor: Cursor): Source {
  const lateral = cursor.accept('lateral');
  if (cursor.accept('(')) return parseParenthesized(cursor, lateral);
  if (atReservedWord(cursor)) throw cursor.expected('a table name');
  if (cursor.at('values', '('))
    return { kind: 'derived', query: parseQuery(cursor), lateral, alias: parseAlias(cursor) };
  const path = cursor.peek().kind === 'string' ? [cursor.string()] : cursor.path('a table name');
  if (!cursor.at('(')) return { kind: 'table', path, alias: parseAlias(cursor) };
  const args = cursor.parenthesized(() => parseExpression(cursor));
  return { kind: 'function', call: callOf(path.at(-1)!.toLowerCase(), args), alias: parseAlias(cursor) };
}

function parseParenthesized(cursor: Cursor, lateral: boolean): Source {
  let source: Source = atQuery(cursor) ? { kind: 'derived', query: parseQuery(cursor), lateral } : parseFrom(cursor);
  if (source.kind === 'derived' && !source.alias) {
    source = { ...source, lateral, query: atQueryTail(cursor) ? parseQuery(cursor, source.query) : source.query };
  }
  cursor.expect(')');
  const alias = parseAlias(cursor);
  if (!alias) return source;
  return source.kind === 'derived' && !source.alias ? { ...source, alias } : { kind: 'aliased', source, alias };
}

function parseAlias(cursor: Cursor): Alias | undefined {
  const name = parseAliasName(cursor);
  if (name === undefined) return undefined;
  return { name, columns: cursor.at('(') ? cursor.parenthesized(() => cursor.name('a column name')) : undefined };
}
