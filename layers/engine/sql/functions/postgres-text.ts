import { failure } from '../../errors/error.ts';
import { type DataType, types } from '../../values/data-type.ts';
import { newColumn } from '../plan/expression.ts';
import { sql } from '../plan/sql.ts';
import { Cursor } from '../syntax/cursor.ts';
import { keywords } from '../syntax/keywords.ts';
import { identifier } from '../system/postgres/definitions.ts';
import { quotedText } from '../system/spelling.ts';
import { type FunctionTable, javascript, javascriptWithNulls, scalar, tableFunction } from './entry.ts';
import { family, int64, list, many, text } from './parameters.ts';
import { itemType } from './structures.ts';

/** PostgreSQL's functions on names and lists, which its tools use on the catalog. */

const template = family<string>('a template', (type) => type.kind === 'string', types.string);
const SIZE_UNITS = ['bytes', 'kB', 'MB', 'GB', 'TB', 'PB'];

/** The parts of a name as a statement would spell it. */
export function parseIdentifiers(written: string): string[] {
  const cursor = new Cursor(written);
  const path = cursor.atName ? cursor.path() : undefined;
  if (path && cursor.atEnd) return path;
  throw failure('InvalidArguments', `'${written}' is not a name; put double quotes around each unusual part`);
}

function formatted(pattern: string, values: readonly (string | null)[]): string {
  let next = 0;
  return pattern.replace(/%(?:(\d+)\$)?(.?)/gs, (specifier, position, letter) => {
    if (letter === '%') return letter;
    if (position) next = Number(position) - 1;
    const value = values[next++];
    if (value === undefined) throw failure('InvalidArguments', `format() has no argument for ${specifier}`);
    if (letter === 's') return value ?? '';
    if (letter === 'L') return value === null ? 'NULL' : quotedText(value);
    if (letter === 'I' && value !== null) return identifier(value);
    throw failure(
      'InvalidArguments',
      `format() takes %s, %L, and %I for a name that is not null, but not ${specifier}`,
    );
  });
}

function prettySize(bytes: bigint): string {
  let [size, unit] = [Number(bytes), 0];
  for (; Math.abs(size) >= 10 * 1024 && unit < SIZE_UNITS.length - 1; unit++) size /= 1024;
  return `${Math.round(size)} ${SIZE_UNITS[unit]}`;
}

function numbered(items: { readonly type: DataType }): DataType {
  const fields = [
    { name: 'x', type: itemType(items) },
    { name: 'n', type: types.int32 },
  ];
  return types.list({ kind: 'struct', fields });
}

export const postgresTextFunctions: FunctionTable = {
  quote_ident: javascript([text], text, identifier),
  quote_literal: javascript([text], text, quotedText),
  parse_ident: javascript([text], types.list(types.string), parseIdentifiers),
  format: javascriptWithNulls([template, many(text)], text, (pattern, values) => pattern && formatted(pattern, values)),
  pg_size_pretty: javascript([int64], text, prettySize),
  array_lower: scalar(
    [list, int64],
    types.int32,
    (items, dimension) => sql`CASE WHEN ${dimension} = 1 AND len(${items}) > 0 THEN 1 END`,
  ),
  array_upper: scalar(
    [list, int64],
    types.int32,
    (items, dimension) => sql`CASE WHEN ${dimension} = 1 THEN nullif(len(${items}), 0) END`,
  ),
  // `_pg_expandarray(list)` is parsed as the `unnest` of this.
  array_numbered: scalar(
    [list],
    numbered,
    (items) => sql`list_transform(${items}, lambda item, place: {f0: item, f1: place})`,
  ),
  pg_get_keywords: tableFunction([], () => {
    const columns = ['word', 'catcode'].map((name) => ({ name, type: types.string, column: newColumn(types.string) }));
    const table = { columns, rows: async () => keywords.map((word) => [word, 'R']) };
    return { plan: { kind: 'supplied', table, columns: columns.map(({ column }) => column) }, columns };
  }),
};
