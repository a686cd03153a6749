import type { Cursor } from './cursor.ts';

/** Words that start or continue a clause, and so need quotes to be the name of a column or a table. */
const RESERVED = new Set(
  `and as between by case cross distinct else except from group having in inner intersect into is join limit natural
   not on or order select then union using when where with`.split(/\s+/),
);

/** These can name a column, but not be an alias without `AS`. */
const NO_BARE_ALIAS = new Set(
  `align anti end fetch fill for full ilike lateral left like offset outer qualify range right semi values
   window`.split(/\s+/),
);

/** The words that cannot be a name everywhere without quotes. */
export const keywords: readonly string[] = [...RESERVED, ...NO_BARE_ALIAS, 'null', 'true', 'false'];

export function isKeyword(word: string): boolean {
  return keywords.includes(word);
}

export function atReservedWord(cursor: Cursor): boolean {
  const { kind, value } = cursor.peek();
  return kind === 'word' && RESERVED.has(value);
}

/** `AS name`, or a name that cannot be the next clause. */
export function parseAliasName(cursor: Cursor): string | undefined {
  if (cursor.accept('as')) return cursor.peek().kind === 'string' ? cursor.string() : cursor.name('an alias');
  const { kind, value } = cursor.peek();
  const isKeyword = kind === 'word' && (RESERVED.has(value) || NO_BARE_ALIAS.has(value));
  return cursor.atName && !isKeyword ? cursor.name('an alias') : undefined;
}
