import type { Cursor } from './cursor.ts';
import { parseExpression } from './expression.ts';
import type { Assignment } from './statement.ts';
import { atStatementEnd, parseDatabaseName, parseSetting, type StatementParsers } from './statement-parts.ts';

export const sessionParsers: StatementParsers = {
  use: (cursor) => ({ kind: 'use', database: parseDatabaseName(cursor) }),
  set: (cursor) => ({ kind: 'set', assignments: cursor.list(() => parseAssignment(cursor)) }),
  reset: (cursor) => ({ kind: 'set', assignments: [{ name: parseVariableName(cursor), value: undefined }] }),
  kill(cursor) {
    const isQueryOnly = cursor.acceptOneOf('query', 'connection') === 'query';
    return { kind: 'kill', isQueryOnly, id: parseSetting(cursor, 'an id from SHOW PROCESSLIST') };
  },
};

export function parseVariableName(cursor: Cursor, what = 'the name of a variable'): string {
  if (cursor.accept('time', 'zone')) return 'time_zone';
  if (cursor.accept('transaction', 'isolation', 'level')) return 'transaction_isolation';
  cursor.accept('@@');
  if (!cursor.accept('session', '.')) cursor.accept('local', '.');
  return cursor.path(what).join('.').toLowerCase();
}

function parseAssignment(cursor: Cursor): Assignment {
  if (cursor.at('global') || cursor.at('@@', 'global')) {
    throw cursor.error('Expected a session variable, since there are no global ones');
  }
  cursor.acceptOneOf('session', 'local');
  if (cursor.acceptOneOf('names', 'charset') || cursor.accept('character', 'set')) {
    const value = parseValue(cursor);
    if (cursor.accept('collate')) parseSetting(cursor, 'a collation');
    return { name: 'client_encoding', value };
  }
  const name = parseVariableName(cursor);
  if (name === 'transaction_isolation' && !cursor.at('=') && !cursor.at('to')) {
    const words = [cursor.name('an isolation level')];
    if (cursor.atName) words.push(cursor.name());
    return { name, value: words.join(' ') };
  }
  if (!cursor.acceptOneOf('=', 'to') && !cursor.accept(':', '=') && name !== 'time_zone')
    throw cursor.expected('"=" or TO');
  if (cursor.at('@@') || cursor.at('(') || cursor.isAt(1, '(')) return { name, value: parseExpression(cursor) };
  let value = parseValue(cursor);
  while (value !== undefined && atAnotherValue(cursor)) {
    cursor.next();
    value += `, ${parseSetting(cursor)}`;
  }
  return { name, value };
}

function parseValue(cursor: Cursor): string | undefined {
  if (atStatementEnd(cursor)) throw cursor.expected('a value');
  return cursor.acceptOneOf('default', 'null') ? undefined : parseSetting(cursor);
}

/** After a comma PostgreSQL continues a list, and MySQL starts another assignment. */
function atAnotherValue(cursor: Cursor): boolean {
  return cursor.at(',') && (cursor.peek(2).kind === 'end' || cursor.isAt(2, ',') || cursor.isAt(2, ';'));
}
