import type { Expression, Grouping, Select, SelectItem, Wildcard, Window } from './ast.ts';
import type { Cursor } from './cursor.ts';
import { parseExpression } from './expression.ts';
import { parseAliasName } from './keywords.ts';
import { parseWindow } from './ordering.ts';
import { parseAlign } from './range.ts';
import { parseFrom } from './source.ts';

const MAX_CUBE_KEYS = 12;

export function parseSelect(cursor: Cursor): Select {
  const clause = (keyword: string) => (cursor.accept(keyword) ? parseExpression(cursor) : undefined);
  cursor.expect('select');
  const distinct = parseDistinct(cursor);
  const items: SelectItem[] = [];
  do items.push(parseItem(cursor));
  while (cursor.accept(',') && !(cursor.at('from') || cursor.at(')') || cursor.at(';') || cursor.atEnd));
  // MySQL's name for no table.
  if (cursor.dialect && !cursor.isAt(2, '.')) cursor.accept('from', 'dual');
  const from = cursor.accept('from') ? parseFrom(cursor) : undefined;
  const where = clause('where');
  const align = parseAlign(cursor);
  const groupBy = cursor.accept('group') ? parseGroupBy(cursor) : undefined;
  const having = clause('having');
  const windows = parseWindows(cursor);
  const qualify = clause('qualify');
  return {
    kind: 'select',
    distinct,
    items,
    from,
    where,
    align,
    groupBy,
    having,
    qualify,
    windows: windows ?? parseWindows(cursor),
  };
}

function parseDistinct(cursor: Cursor): Select['distinct'] {
  if (cursor.acceptOneOf('distinct', 'all') !== 'distinct') return undefined;
  if (!cursor.accept('on')) return true;
  cursor.expect('(');
  const keys = cursor.list(() => parseExpression(cursor));
  cursor.expect(')');
  return keys;
}

function parseItem(cursor: Cursor): SelectItem {
  let distance = 0;
  while (distance < 6 && cursor.isAt(distance + 1, '.')) distance += 2;
  if (cursor.isAt(distance, '*')) return parseWildcard(cursor);
  const expression = parseExpression(cursor);
  return { kind: 'expression', expression, alias: parseAliasName(cursor) };
}

function parseWildcard(cursor: Cursor): Wildcard {
  const qualifier: string[] = [];
  while (!cursor.accept('*')) {
    qualifier.push(cursor.name('a table name'));
    cursor.expect('.');
  }
  const column = () => cursor.name('a column name');
  const isExcept = cursor.at('except', '(') && !cursor.isAt(2, 'select');
  let except: string[] | undefined;
  if (cursor.accept(isExcept ? 'except' : 'exclude'))
    except = cursor.at('(') ? cursor.parenthesized(column) : [column()];
  const replacement = () => {
    const expression = parseExpression(cursor);
    cursor.expect('as');
    return { expression, name: column() };
  };
  const replace = cursor.accept('replace') ? cursor.parenthesized(replacement) : undefined;
  return { kind: 'wildcard', qualifier, except, replace };
}

function parseGroupBy(cursor: Cursor): Select['groupBy'] {
  cursor.expect('by');
  if (cursor.accept('all')) return 'all';
  const groupings = cursor.list(() => parseGrouping(cursor));
  return cursor.accept('with', 'rollup') ? [rollup(groupings.flat())] : groupings;
}

function parseGrouping(cursor: Cursor): Grouping {
  const start = cursor.offset;
  const keys = (): readonly Expression[] => {
    const key = parseExpression(cursor);
    return key.kind === 'tuple' ? key.items : [key];
  };
  if (cursor.accept('grouping', 'sets')) {
    return cursor.nested(() => cursor.parenthesized(() => parseGrouping(cursor)).flat());
  }
  const form = cursor.isAt(1, '(') ? cursor.acceptOneOf('rollup', 'cube') : undefined;
  if (!form) return [keys()];
  const parts = cursor.parenthesized(keys);
  if (form === 'rollup') return rollup(parts);
  if (parts.length > MAX_CUBE_KEYS) throw cursor.error(`Expected at most ${MAX_CUBE_KEYS} keys in the CUBE`, start);
  return parts.reduce<Grouping>((sets, part) => sets.flatMap((set) => [[...set, ...part], set]), [[]]);
}

function rollup(parts: Grouping): Grouping {
  return Array.from({ length: parts.length + 1 }, (_, dropped) => parts.slice(0, parts.length - dropped).flat());
}

function parseWindows(cursor: Cursor): Map<string, Window> | undefined {
  if (!cursor.accept('window')) return undefined;
  return new Map(
    cursor.list(() => {
      const name = cursor.name('a name for the window');
      cursor.expect('as');
      return [name, parseWindow(cursor)] as const;
    }),
  );
}
