import { INDEX_KINDS, type IndexKind } from '../../catalog/indexes.ts';
import { failure } from '../../errors/error.ts';
import type { Expression } from './ast.ts';
import type { Cursor } from './cursor.ts';
import { parseDataType } from './data-type.ts';
import { Precedence, parseExpression } from './expression.ts';
import type { ColumnDefinition, OptionList } from './statement.ts';
import { parseColumnName, parseWithOptions } from './statement-parts.ts';

/** `FULLTEXT`, `SKIPPING` or `INVERTED`, with or without `INDEX`. */
export function acceptIndexKind(cursor: Cursor): IndexKind | undefined {
  const kind = cursor.acceptOneOf(...INDEX_KINDS);
  if (kind) cursor.accept('index');
  return kind;
}

export function withIndexDeclared(column: ColumnDefinition, kind: IndexKind, options: OptionList): ColumnDefinition {
  if (column.indexes[kind])
    throw failure('InvalidArguments', `Column "${column.name}" declares its ${kind} index twice`);
  return { ...column, indexes: { ...column.indexes, [kind]: options } };
}

export function parseDefault(cursor: Cursor): Expression {
  if (cursor.peek().kind === 'quoted') return { kind: 'string', value: cursor.string() };
  return parseExpression(cursor, Precedence.other);
}

export function parseColumnDefinition(cursor: Cursor): ColumnDefinition {
  let column: ColumnDefinition = { name: parseColumnName(cursor), type: parseDataType(cursor), indexes: {} };
  const state = (trait: Partial<ColumnDefinition>): void => {
    const [name, value] = Object.entries(trait)[0] as [keyof ColumnDefinition, unknown];
    if (column[name] !== undefined && column[name] !== value) {
      throw failure('InvalidArguments', `Column "${column.name}" has two options that contradict each other`);
    }
    column = { ...column, ...trait };
  };
  for (;;) {
    const index = acceptIndexKind(cursor);
    if (index) column = withIndexDeclared(column, index, parseWithOptions(cursor));
    else if (cursor.accept('null')) state({ nullable: true });
    else if (cursor.accept('not', 'null')) state({ nullable: false });
    else if (cursor.accept('default')) state({ default: parseDefault(cursor) });
    else if (cursor.accept('comment')) state({ comment: cursor.string('a comment in quotes') });
    else if (cursor.accept('primary', 'key')) state({ primaryKey: true });
    else if (cursor.accept('time', 'index')) state({ timeIndex: true });
    else return column;
  }
}
