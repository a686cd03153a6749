import type { Cursor } from './cursor.ts';
import type { Assignment, Statement } from './statement.ts';
import { atStatementEnd, type StatementParsers } from './statement-parts.ts';

const ISOLATION_LEVELS = ['serializable', 'repeatable read', 'read committed', 'read uncommitted'];
const MODES_WITHOUT_EFFECT = ['deferrable', 'not deferrable', 'with consistent snapshot'];

export const transactionParsers: StatementParsers = {
  begin: parseBegin,
  'start transaction': parseBegin,
  commit: parseCommit,
  end: parseCommit,
  rollback: parseRollback,
  abort: parseRollback,
  savepoint: (cursor) => ({ kind: 'savepoint', name: cursor.name('the name of a savepoint') }),
  release: (cursor) => ({ kind: 'release', savepoint: parseSavepoint(cursor) }),
  'set transaction': (cursor) => ({ kind: 'setTransaction', readOnly: parseModes(cursor).readOnly }),
  'set session transaction': parseDefaults,
  'set session characteristics as transaction': parseDefaults,
};

function parseBegin(cursor: Cursor): Statement {
  cursor.acceptOneOf('work', 'transaction');
  return { kind: 'begin', readOnly: parseModes(cursor).readOnly };
}

function parseCommit(cursor: Cursor): Statement {
  cursor.acceptOneOf('work', 'transaction');
  return { kind: 'commit' };
}

function parseRollback(cursor: Cursor): Statement {
  cursor.acceptOneOf('work', 'transaction');
  return { kind: 'rollback', savepoint: cursor.accept('to') ? parseSavepoint(cursor) : undefined };
}

function parseSavepoint(cursor: Cursor): string {
  cursor.accept('savepoint');
  return cursor.name('the name of a savepoint');
}

function parseDefaults(cursor: Cursor): Statement {
  const { isolation, readOnly } = parseModes(cursor);
  const assignments: Assignment[] = [];
  if (isolation) assignments.push({ name: 'transaction_isolation', value: isolation });
  if (readOnly !== undefined) assignments.push({ name: 'transaction_read_only', value: readOnly ? 'on' : 'off' });
  return { kind: 'set', assignments };
}

function parseModes(cursor: Cursor): { isolation?: string | undefined; readOnly?: boolean } {
  const acceptPhrase = (phrases: string[]) => phrases.find((phrase) => cursor.accept(...phrase.split(' ')));
  const modes: ReturnType<typeof parseModes> = {};
  while (!atStatementEnd(cursor)) {
    if (cursor.accept('isolation', 'level')) {
      modes.isolation = acceptPhrase(ISOLATION_LEVELS);
      if (!modes.isolation) throw cursor.expected('an isolation level, such as READ COMMITTED');
    } else if (cursor.accept('read')) modes.readOnly = cursor.expectOneOf('only', 'write') === 'only';
    else if (!acceptPhrase(MODES_WITHOUT_EFFECT)) throw cursor.expected('ISOLATION LEVEL, READ ONLY or READ WRITE');
    cursor.accept(',');
  }
  return modes;
}
