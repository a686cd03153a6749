import type { Cursor } from './cursor.ts';
import { parseQuery } from './query.ts';
import type { Statement } from './statement.ts';
import type { StatementParsers } from './statement-parts.ts';

/** A statement about what a PostgreSQL connection holds. A name that is absent stands for `ALL`. */
export type ConnectionCommand =
  | {
      readonly verb: 'declare';
      readonly cursor: string;
      readonly query: string;
      readonly hold: boolean;
      readonly binary: boolean;
    }
  | { readonly verb: 'fetch' | 'move'; readonly cursor: string; readonly count: number }
  | { readonly verb: 'close'; readonly cursor: string | undefined }
  | { readonly verb: 'deallocate'; readonly statement: string | undefined }
  | { readonly verb: 'discard' | 'reset' };

const CURSOR_NAME = 'the name of a cursor';

function statementOf(command: ConnectionCommand): Statement {
  return { kind: 'connectionCommand', command };
}

export const connectionParsers: StatementParsers = {
  declare: parseDeclare,
  fetch: (cursor) => statementOf({ verb: 'fetch', ...parseMovement(cursor) }),
  move: (cursor) => statementOf({ verb: 'move', ...parseMovement(cursor) }),
  close: (cursor) => statementOf({ verb: 'close', cursor: nameOrAll(cursor, CURSOR_NAME) }),
  deallocate(cursor) {
    cursor.accept('prepare');
    return statementOf({ verb: 'deallocate', statement: nameOrAll(cursor, 'the name of a prepared statement') });
  },
  'discard all': () => statementOf({ verb: 'discard' }),
  'reset all': () => statementOf({ verb: 'reset' }),
};

function nameOrAll(cursor: Cursor, what: string): string | undefined {
  return cursor.accept('all') ? undefined : cursor.name(what);
}

function parseDeclare(cursor: Cursor): Statement {
  const name = cursor.name(CURSOR_NAME);
  const binary = cursor.accept('binary');
  cursor.acceptOneOf('insensitive', 'asensitive');
  cursor.accept('no', 'scroll');
  if (cursor.at('scroll')) throw cursor.error('Expected NO SCROLL, since a cursor only moves forward');
  cursor.expect('cursor');
  const hold = cursor.accept('with', 'hold');
  cursor.accept('without', 'hold');
  cursor.expect('for');
  const start = cursor.offset;
  parseQuery(cursor);
  return statementOf({ verb: 'declare', cursor: name, query: cursor.textSince(start), hold, binary });
}

function parseMovement(cursor: Cursor): { cursor: string; count: number } {
  if (['prior', 'first', 'last', 'absolute', 'relative', 'backward', '-'].some((word) => cursor.at(word))) {
    throw cursor.error('Expected NEXT, FORWARD, ALL or a number of rows, since a cursor only moves forward');
  }
  cursor.acceptOneOf('next', 'forward');
  const count = cursor.accept('all')
    ? Number.POSITIVE_INFINITY
    : cursor.peek().kind === 'number'
      ? cursor.integer()
      : 1;
  cursor.acceptOneOf('from', 'in');
  return { cursor: cursor.name(CURSOR_NAME), count };
}
