import { INDEX_KINDS, type IndexKind } from '../../catalog/indexes.ts';
import { failure } from '../../errors/error.ts';
import type { Expression } from './ast.ts';
import type { Cursor } from './cursor.ts';
import { parseExpression } from './expression.ts';
import { parseQuery } from './query.ts';
import type { ColumnDefinition, CreateTable, OptionList, PartitionClause, Statement } from './statement.ts';
import { acceptIndexKind, parseColumnDefinition, withIndexDeclared } from './statement-columns.ts';
import {
  acceptIfNotExists,
  parseColumnNames,
  parseDatabaseName,
  parseSetting,
  parseTableName,
  parseWithOptions,
  type StatementParsers,
} from './statement-parts.ts';
import { oneLine } from './statement-text.ts';

export const createParsers: StatementParsers = {
  'create database': parseCreateDatabase,
  'create schema': parseCreateDatabase,
  'create table': parseCreateTable,
  'create view': (cursor, start) => parseCreateView(cursor, start, false),
  'create or replace view': (cursor, start) => parseCreateView(cursor, start, true),
};

function parseCreateDatabase(cursor: Cursor): Statement {
  const ifNotExists = acceptIfNotExists(cursor);
  return { kind: 'createDatabase', ifNotExists, name: parseDatabaseName(cursor), options: parseWithOptions(cursor) };
}

function parseCreateView(cursor: Cursor, start: number, orReplace: boolean): Statement {
  const ifNotExists = acceptIfNotExists(cursor);
  const view = parseTableName(cursor, 'a name for the view');
  const columns = cursor.at('(') ? parseColumnNames(cursor) : undefined;
  cursor.expect('as');
  const queryStart = cursor.offset;
  const query = parseQuery(cursor);
  const [queryText, definition] = [cursor.textSince(queryStart), oneLine(cursor.textSince(start))];
  return { kind: 'createView', view, orReplace, ifNotExists, columns, query, queryText, definition };
}

function parseCreateTable(cursor: Cursor): Statement {
  const ifNotExists = acceptIfNotExists(cursor);
  const table = parseTableName(cursor);
  if (cursor.accept('like')) return { kind: 'createTableLike', table, ifNotExists, source: parseTableName(cursor) };
  let statement: CreateTable = { kind: 'createTable', table, ifNotExists, ...parseSchema(cursor), options: [] };
  for (;;) {
    if (!statement.partitioning && cursor.accept('partition')) {
      statement = { ...statement, partitioning: parsePartitionClause(cursor) };
    } else if (!statement.engine && cursor.accept('engine')) {
      cursor.accept('=');
      statement = { ...statement, engine: parseSetting(cursor, 'mito or metric').toLowerCase() };
    } else if (cursor.accept('comment')) {
      cursor.accept('=');
      statement = { ...statement, options: [...statement.options, ['comment', cursor.string('a comment in quotes')]] };
    } else if (cursor.at('with')) {
      statement = { ...statement, options: [...statement.options, ...parseWithOptions(cursor)] };
    } else {
      return statement;
    }
  }
}

/** What follows `PARTITION`. */
export function parsePartitionClause(cursor: Cursor): PartitionClause {
  cursor.expect('on', 'columns');
  return { columns: parseColumnNames(cursor), rules: parsePartitionRules(cursor) };
}

export function parsePartitionRules(cursor: Cursor): Expression[] {
  return cursor.parenthesized(() => parseExpression(cursor));
}

function parseSchema(cursor: Cursor): Pick<CreateTable, 'columns' | 'primaryKey' | 'timeIndex'> {
  const start = cursor.offset;
  const columns: ColumnDefinition[] = [];
  const primaryKeys: string[][] = [];
  const timeIndexes: string[] = [];
  const indexes: { kind: IndexKind; names: string[]; options: OptionList }[] = [];
  cursor.parenthesized(() => {
    if (cursor.at('constraint') && (cursor.isAt(3, 'key') || cursor.isAt(3, 'index')) && cursor.isAt(4, '(')) {
      cursor.next();
      cursor.name('a name for the constraint');
    }
    if (cursor.accept('primary', 'key')) primaryKeys.push(parseColumnNames(cursor));
    else if (cursor.accept('time', 'index')) timeIndexes.push(...parseColumnNames(cursor));
    else if (INDEX_KINDS.some((kind) => cursor.at(kind, 'index') || cursor.at(kind, '('))) {
      indexes.push({
        kind: acceptIndexKind(cursor)!,
        names: parseColumnNames(cursor),
        options: parseWithOptions(cursor),
      });
    } else {
      const column = parseColumnDefinition(cursor);
      columns.push(column);
      if (column.primaryKey) primaryKeys.push([column.name]);
      if (column.timeIndex) timeIndexes.push(column.name);
    }
  });
  if (timeIndexes.length !== 1) {
    throw cursor.error(`Expected exactly one TIME INDEX column, but found ${timeIndexes.length} in the list`, start);
  }
  if (primaryKeys.length > 1) {
    throw failure(
      'InvalidArguments',
      'A table has one primary key; for several columns, write PRIMARY KEY (a, b) once',
    );
  }
  for (const { kind, names, options } of indexes) {
    for (const name of names) {
      const place = columns.findIndex((column) => column.name === name);
      if (place < 0) throw failure('TableColumnNotFound', `The ${kind} index names "${name}", which is not a column`);
      columns[place] = withIndexDeclared(columns[place]!, kind, options);
    }
  }
  return { columns, primaryKey: primaryKeys[0] ?? [], timeIndex: timeIndexes[0]! };
}
