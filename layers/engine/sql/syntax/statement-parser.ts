import { failure } from '../../errors/error.ts';
import { Cursor } from './cursor.ts';
import { atQuery, parseQuery } from './query.ts';
import type { Statement } from './statement.ts';
import { alterParsers } from './statement-alter.ts';
import { createParsers } from './statement-create.ts';
import { dataParsers, queryStatement } from './statement-data.ts';
import { atStatementEnd, type StatementParsers } from './statement-parts.ts';
import { sessionParsers } from './statement-session.ts';
import { showParsers } from './statement-show.ts';

function unsupported(reason: string): () => never {
  return () => {
    throw failure('Unsupported', reason);
  };
}

const parsers: StatementParsers = {
  ...dataParsers,
  ...createParsers,
  ...alterParsers,
  ...showParsers,
  ...sessionParsers,
  update: unsupported('There is no UPDATE; INSERT a row with the same tags and time to replace the old one'),
  'create external': unsupported('There are no external tables; write the data to an ordinary table'),
  'create index': unsupported('Indexes belong to columns; use ALTER TABLE t MODIFY COLUMN c SET INVERTED INDEX'),
};

/** The longest openings first, so that `show create table` is tried before `show`. */
const openings = Object.entries(parsers)
  .map(([opening, parse]) => ({ words: opening.split(' '), parse }))
  .sort((a, b) => b.words.length - a.words.length);

/** The statements of `text`, which semicolons separate. */
export function parseStatements(text: string): Statement[] {
  const cursor = new Cursor(text);
  const statements: Statement[] = [];
  while (!cursor.atEnd) {
    if (cursor.accept(';')) continue;
    statements.push(parseStatement(cursor));
    if (!atStatementEnd(cursor)) throw cursor.expected('the end of the statement');
  }
  return statements;
}

function parseStatement(cursor: Cursor): Statement {
  if (atQuery(cursor) || cursor.at('(')) return queryStatement(parseQuery(cursor));
  const start = cursor.offset;
  const opening = openings.find(({ words }) => cursor.accept(...words));
  if (opening) return opening.parse(cursor, start);

  const related = openings.filter(({ words }) => cursor.at(words[0]!));
  if (related.length === 0) throw cursor.expected('a statement, such as SELECT, INSERT, CREATE or SHOW');
  cursor.next();
  throw cursor.expected(related.map(({ words }) => words.slice(1).join(' ').toUpperCase()).join(' or '));
}
