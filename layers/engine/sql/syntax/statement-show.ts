import type { Cursor } from './cursor.ts';
import { parseExpression } from './expression.ts';
import type { Listing, Show, ShowSession, Statement } from './statement.ts';
import { parseDatabaseName, parseTableName, type StatementParsers } from './statement-parts.ts';
import { parseVariableName } from './statement-session.ts';

/** What each listing is of: the server, one database or one table. */
const listings: readonly (readonly [spellings: string, listing: Listing, scope?: 'database' | 'table'])[] = [
  ['databases, schemas', 'databases'],
  ['tables', 'tables', 'database'],
  ['table status', 'tableStatus', 'database'],
  ['views', 'views', 'database'],
  ['flows', 'flows', 'database'],
  ['columns, fields', 'columns', 'table'],
  ['index, indexes, keys', 'indexes', 'table'],
  ['region, regions', 'regions', 'table'],
  ['character set, charset', 'characterSets'],
  ['collation', 'collations'],
  ['engines, storage engines', 'engines'],
  ['processlist', 'processes'],
  ['status', 'status'],
];

const sessionListings: readonly (readonly [spelling: string, listing: ShowSession['listing']])[] = [
  ...(['variables', 'warnings', 'errors', 'grants', 'plugins', 'triggers', 'events'] as const).map(
    (name) => [name, name] as const,
  ),
  ['all', 'variables'],
  ['procedure status', 'routines'],
  ['function status', 'routines'],
];

export const showParsers: StatementParsers = {
  desc: parseDescribe,
  describe: parseDescribe,
  'show create database': parseShowCreateDatabase,
  'show create schema': parseShowCreateDatabase,
  'show create table': (cursor) => ({
    kind: 'showCreateTable',
    table: parseTableName(cursor),
    forPostgres: cursor.accept('for', 'postgres_foreign_table'),
  }),
  'show create view': (cursor) => ({ kind: 'showCreateView', view: parseTableName(cursor, 'the name of a view') }),
  show: parseShow,
};

function parseDescribe(cursor: Cursor): Statement {
  cursor.accept('table');
  return { kind: 'describe', table: parseTableName(cursor) };
}

function parseShowCreateDatabase(cursor: Cursor): Statement {
  return { kind: 'showCreateDatabase', name: parseDatabaseName(cursor) };
}

function parseShow(cursor: Cursor): Statement {
  if (cursor.accept('create')) throw cursor.expected('DATABASE, TABLE, VIEW or FLOW');
  cursor.acceptOneOf('session', 'global');
  const full = cursor.accept('full');
  const ofSession = sessionListings.find(([words]) => cursor.accept(...words.split(' ')));
  if (ofSession) return parseShowSession(cursor, ofSession[1]);
  const found = listings.find(([spellings]) =>
    spellings.split(', ').some((words) => cursor.accept(...words.split(' '))),
  );
  if (!found)
    return { kind: 'showVariable', name: parseVariableName(cursor, 'DATABASES, TABLES, COLUMNS or a variable') };
  const [, listing, scope] = found;
  if (scope === 'table') cursor.expectOneOf('from', 'in');
  const table = scope === 'table' ? parseTableName(cursor) : undefined;
  const database = scope && cursor.acceptOneOf('from', 'in') ? parseDatabaseName(cursor) : undefined;
  return { kind: 'show', listing, full, database, table, ...parseFilter(cursor) };
}

function parseShowSession(cursor: Cursor, listing: ShowSession['listing']): Statement {
  if (listing === 'variables' && (cursor.atName || cursor.at('@@')) && !cursor.at('like') && !cursor.at('where')) {
    return { kind: 'showVariable', name: parseVariableName(cursor) };
  }
  if ((listing === 'triggers' || listing === 'events') && cursor.acceptOneOf('from', 'in')) parseDatabaseName(cursor);
  return { kind: 'showSession', listing, ...parseFilter(cursor) };
}

function parseFilter(cursor: Cursor): Pick<Show, 'like' | 'where'> {
  return {
    like: cursor.accept('like') ? cursor.string('a pattern in quotes') : undefined,
    where: cursor.accept('where') ? parseExpression(cursor) : undefined,
  };
}
