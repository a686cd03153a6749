import type { OptionChanges } from '../../catalog/options.ts';
import type { Cursor } from './cursor.ts';
import { parseDataType } from './data-type.ts';
import type { Alteration, Repartition, Statement } from './statement.ts';
import { acceptIndexKind, parseColumnDefinition, parseDefault } from './statement-columns.ts';
import { parsePartitionClause, parsePartitionRules } from './statement-create.ts';
import {
  acceptIfNotExists,
  parseColumnName,
  parseColumnNames,
  parseDatabaseName,
  parseOption,
  parseOptionName,
  parseTableName,
  parseWithOptions,
  type StatementParsers,
} from './statement-parts.ts';

export const alterParsers: StatementParsers = {
  'alter database': parseAlterDatabase,
  'alter schema': parseAlterDatabase,
  'alter table': (cursor) => ({
    kind: 'alterTable',
    table: parseTableName(cursor),
    alterations: cursor.list(() => alterations[cursor.expectOneOf(...alterationWords)](cursor)),
  }),
  'drop database': parseDropDatabase,
  'drop schema': parseDropDatabase,
  'drop table': (cursor) => ({
    kind: 'dropTables',
    ifExists: cursor.accept('if', 'exists'),
    tables: cursor.list(() => parseTableName(cursor)),
  }),
  'drop view': (cursor) => ({
    kind: 'dropViews',
    ifExists: cursor.accept('if', 'exists'),
    views: cursor.list(() => parseTableName(cursor, 'the name of a view')),
  }),
  'comment on table': (cursor) => ({
    kind: 'commentOnTable',
    table: parseTableName(cursor),
    comment: parseComment(cursor),
  }),
  'comment on column'(cursor) {
    const start = cursor.offset;
    const path = cursor.path('table.column');
    if (path.length < 2) throw cursor.error('Expected table.column', start);
    return { kind: 'commentOnColumn', table: path.slice(0, -1), column: path.at(-1)!, comment: parseComment(cursor) };
  },
};

function parseAlterDatabase(cursor: Cursor): Statement {
  const name = parseDatabaseName(cursor);
  return { kind: 'alterDatabase', name, changes: parseOptionChanges(cursor, cursor.expectOneOf('set', 'unset')) };
}

function parseDropDatabase(cursor: Cursor): Statement {
  return { kind: 'dropDatabase', ifExists: cursor.accept('if', 'exists'), name: parseDatabaseName(cursor) };
}

/** What follows the commented object. */
function parseComment(cursor: Cursor): string | undefined {
  cursor.expect('is');
  return cursor.accept('null') ? undefined : cursor.string('a comment in quotes, or NULL');
}

function parseOptionChanges(cursor: Cursor, verb: 'set' | 'unset'): OptionChanges {
  const change = (): OptionChanges[number] =>
    verb === 'set' ? parseOption(cursor) : [parseOptionName(cursor), undefined];
  return cursor.at('(') ? cursor.parenthesized(change) : cursor.list(change);
}

const alterations = {
  add(cursor) {
    cursor.accept('column');
    const ifNotExists = acceptIfNotExists(cursor);
    const column = parseColumnDefinition(cursor);
    const position = cursor.accept('after') ? { after: parseColumnName(cursor) } : cursor.acceptOneOf('first');
    return { kind: 'addColumn', column, ifNotExists, position };
  },
  drop(cursor) {
    cursor.expect('column');
    return { kind: 'dropColumn', ifExists: cursor.accept('if', 'exists'), column: parseColumnName(cursor) };
  },
  modify: parseColumnChange,
  alter: parseColumnChange,
  rename(cursor) {
    if (cursor.at('column') && cursor.isAt(2, 'to'))
      throw cursor.error('Expected a new table name: columns keep theirs');
    cursor.accept('to');
    return {
      kind: 'rename',
      name: cursor.peek().kind === 'string' ? cursor.string() : cursor.name('a new table name'),
    };
  },
  set: (cursor) => ({ kind: 'changeOptions', changes: parseOptionChanges(cursor, 'set') }),
  unset: (cursor) => ({ kind: 'changeOptions', changes: parseOptionChanges(cursor, 'unset') }),
  partition(cursor) {
    const { columns, rules } = parsePartitionClause(cursor);
    return repartition(cursor, { from: [], columns, into: rules });
  },
  repartition: parseSplit,
  split(cursor) {
    cursor.expect('partition');
    return parseSplit(cursor);
  },
  merge(cursor) {
    cursor.expect('partition');
    return repartition(cursor, { from: parsePartitionRules(cursor) });
  },
} satisfies Record<string, (cursor: Cursor) => Alteration>;

const alterationWords = Object.keys(alterations) as (keyof typeof alterations)[];

function parseColumnChange(cursor: Cursor): Alteration {
  cursor.accept('column');
  const column = parseColumnName(cursor);
  if (cursor.accept('set', 'default')) return { kind: 'setDefault', column, default: parseDefault(cursor) };
  if (cursor.accept('drop', 'default')) return { kind: 'setDefault', column, default: undefined };
  const verb =
    cursor.accept('set', 'data', 'type') || cursor.accept('type') ? undefined : cursor.acceptOneOf('set', 'unset');
  if (!verb) return { kind: 'changeType', column, type: parseDataType(cursor) };
  const index = acceptIndexKind(cursor);
  if (!index) throw cursor.expected('FULLTEXT INDEX, SKIPPING INDEX or INVERTED INDEX');
  if (verb === 'unset') return { kind: 'unsetIndex', column, index };
  return { kind: 'setIndex', column, index, options: parseWithOptions(cursor) };
}

function parseSplit(cursor: Cursor): Alteration {
  const from = parsePartitionRules(cursor);
  const columns = cursor.accept('on', 'columns') ? parseColumnNames(cursor) : undefined;
  cursor.expect('into');
  return repartition(cursor, { from, columns, into: parsePartitionRules(cursor) });
}

function repartition(cursor: Cursor, parts: Omit<Repartition, 'kind'>): Alteration {
  // The change is one catalog entry, so there is never anything to wait for or to time out.
  const start = cursor.offset;
  if (parseWithOptions(cursor).some(([name]) => !/^(wait|timeout)$/i.test(name))) {
    throw cursor.error('Expected no options but WAIT and TIMEOUT', start);
  }
  return { kind: 'repartition', ...parts };
}
