import { CATALOG_NAME } from '../../catalog/names.ts';
import type { Cursor } from './cursor.ts';
import type { OptionList, Path, Statement } from './statement.ts';

/** Each parser is called with the words that it is listed under already taken, from `start` on. */
export type StatementParsers = Readonly<Record<string, (cursor: Cursor, start: number) => Statement>>;

export function parseTableName(cursor: Cursor, what = 'a table name'): Path {
  return cursor.peek().kind === 'string' ? [cursor.string()] : cursor.path(what);
}

export function parseDatabaseName(cursor: Cursor): string {
  const start = cursor.offset;
  const path = parseTableName(cursor, 'a database name');
  if (path.length === 1 || (path.length === 2 && path[0] === CATALOG_NAME)) return path.at(-1)!;
  throw cursor.error('Expected a database name, in quotes if it holds a dot', start);
}

export function parseColumnName(cursor: Cursor): string {
  return cursor.peek().kind === 'string' ? cursor.string() : cursor.name('a column name');
}

export function parseColumnNames(cursor: Cursor): string[] {
  return cursor.parenthesized(() => parseColumnName(cursor));
}

export function acceptIfNotExists(cursor: Cursor): boolean {
  if (!cursor.accept('if', 'not')) return false;
  cursor.expect('exists');
  return true;
}

export function atStatementEnd(cursor: Cursor): boolean {
  return cursor.atEnd || cursor.at(';');
}

/** A string, a signed number or a bare word, as its text. */
export function parseSetting(cursor: Cursor, what = 'a value'): string {
  const sign = cursor.acceptOneOf('-', '+');
  const { kind } = cursor.peek();
  if (kind === 'number') return (sign === '-' ? sign : '') + cursor.next().value;
  if (sign) throw cursor.expected('a number');
  if (kind === 'string' || kind === 'quoted') return cursor.string();
  const start = cursor.offset;
  const name = cursor.name(what);
  return kind === 'word' ? cursor.textSince(start) : name;
}

export function parseOptionName(cursor: Cursor): string {
  return parseTableName(cursor, 'the name of an option').join('.');
}

/** `name = value`, where `NULL` is the empty value. */
export function parseOption(cursor: Cursor): [string, string] {
  const name = parseOptionName(cursor);
  cursor.expect('=');
  if (cursor.accept('null')) return [name, ''];
  // An unquoted word may name a table, so it folds like any other name.
  return [name, cursor.peek().kind === 'word' ? cursor.name() : parseSetting(cursor)];
}

/** `WITH (options)`, if it comes next. */
export function parseWithOptions(cursor: Cursor): OptionList {
  return cursor.accept('with') ? cursor.parenthesized(() => parseOption(cursor)) : [];
}
