import * as z from 'zod';
import { invalid, listOf, text } from '../options.ts';
import { fieldProcessor, stringIn, unexpected } from './processor.ts';

const character = text.refine(({ length }) => length === 1, 'must be one character');

export const csv = fieldProcessor(
  {
    separator: character.default(','),
    quote: character.default('"'),
    trim: z.boolean().default(false),
    target_fields: listOf(text).optional(),
    empty_value: text.optional(),
  },
  ({ target_fields, empty_value = null, ...dialect }, field) => {
    if (dialect.separator === dialect.quote) throw invalid('the separator and the quote must differ');
    // The names may also follow the field's own, as in `message, method, path`.
    const listed = target_fields?.join(',') ?? (field.target.includes(',') ? field.target : undefined);
    const names = listed?.split(',').map((name) => name.trim());
    return (value, record) => {
      const cells = splitCells(stringIn(field, value), dialect)?.map((cell) => cell || empty_value);
      if (!cells) throw unexpected(field, value, 'CSV, since a quote is not closed');
      if (!names) record.set(field.target, cells);
      for (const [index, name] of names?.entries() ?? []) if (name) record.set(name, cells[index] ?? empty_value);
    };
  },
);

interface Dialect {
  readonly separator: string;
  readonly quote: string;
  readonly trim: boolean;
}

/** Within quotes, a quote is written twice. */
function splitCells(line: string, { separator, quote, trim }: Dialect): string[] | undefined {
  const cells: string[] = [];
  for (let at = 0; at <= line.length; at++) {
    while (trim && line[at] !== separator && (line[at] === ' ' || line[at] === '\t')) at++;
    let cell = '';
    while (line[at] === quote) {
      const close = line.indexOf(quote, at + 1);
      if (close < 0) return undefined;
      cell += line.slice(at + 1, line[close + 1] === quote ? close + 1 : close);
      at = close + 1;
    }
    const end = line.indexOf(separator, at);
    cell += line.slice(at, end < 0 ? line.length : end);
    at = end < 0 ? line.length : end;
    cells.push(trim ? cell.trim() : cell);
  }
  return cells;
}
