import { distance } from 'fastest-levenshtein';
import { failure } from '../../errors/error.ts';
import { types } from '../../values/data-type.ts';
import { call, type Expression } from '../plan/expression.ts';
import { callback, joined, raise, raw, type Sql, sql, value } from '../plan/sql.ts';
import { derived, type FunctionTable, javascript, scalar } from './entry.ts';
import { binary, boolean, int32, int64, many, optional, text } from './parameters.ts';
import { limitedGrowth, position } from './string-limits.ts';

const MAX_CODE_POINT = 0x10ffff;
/** The work of an edit distance grows with the product of the lengths, and cannot be interrupted. */
const MAX_EDITED_LENGTH = 2000;
const SHORT_EDIT = 200;

const isAscii = (string: Sql) => sql`strlen(${string}) = length(${string})`;

/** DuckDB maps one letter to one letter whatever its neighbours, which is wrong for those in `special`. */
function inCase(name: 'upper' | 'lower', special: string, run: (string: string) => string) {
  const definition = { parameters: [types.string], result: types.string, run };
  const body = ([string]: readonly [Sql]) => {
    const plain = sql`${raw(name)}(${string})`;
    const hasSpecial = sql`regexp_matches(${string}, ${value(types.string, special)})`;
    return sql`(CASE WHEN ${isAscii(string)} THEN ${plain} WHEN ${hasSpecial} THEN ${callback(definition, string)} ELSE ${plain} END)`;
  };
  return derived([text], (string: Expression) => call(name, types.string, [string], body, { fold: run }));
}

const upper = inCase('upper', '[ßŉǰΐΰև\u1e96-\u1e9a\u1f50-\u1ffc\ufb00-\ufb17]', (string) => string.toUpperCase());
const lower = inCase('lower', '[İΣ]', (string) => string.toLowerCase());
const length = scalar([text], int32, (string) => sql`length(${string})`);

function sizeIn(unitsPerByte: number) {
  return [
    scalar([text], int32, (string) => sql`strlen(${string}) * ${unitsPerByte}`),
    scalar([binary], int32, (bytes) => sql`octet_length(${bytes}) * ${unitsPerByte}`),
  ];
}

function trimming(name: string) {
  return scalar([text, optional(text)], text, (string, set) => sql`${raw(name)}(${string}, ${set ?? sql`' '`})`);
}

function padding(name: string) {
  return scalar([text, int64, optional(text)], text, (string, width, given) => {
    const fill = given ?? sql`' '`;
    const count = position(width, 0);
    const padded = limitedGrowth(
      name,
      sql`${count} - length(${string})`,
      sql`strlen(${fill}) / length(${fill})`,
      sql`${raw(name)}(${string}, CAST(${count} AS INTEGER), ${fill})`,
    );
    return sql`CASE WHEN ${fill} = '' THEN left(${string}, ${count}) ELSE ${padded} END`;
  });
}

/** An empty `from` is found before and after each character. */
function replaced(string: Sql, from: Sql, to: Sql): Sql {
  const everywhere = sql`regexp_replace(${string}, '', replace(${to}, '\\', '\\\\'), 'g')`;
  const growth = sql`strlen(${to}) - strlen(${from})`;
  const found = sql`(strlen(${string}) - strlen(replace(${string}, ${from}, ''))) / strlen(${from})`;
  const plain = sql`replace(${string}, ${from}, ${to})`;
  return sql`CASE WHEN ${from} = '' THEN ${limitedGrowth('replace', sql`length(${string}) + 1`, growth, everywhere)}
    WHEN ${growth} <= 0 THEN ${plain} ELSE ${limitedGrowth('replace', found, growth, plain)} END`;
}

/** DuckDB keeps a letter and its accents together, where every other function counts code points. */
export function reversed(string: Sql): Sql {
  return sql`(CASE WHEN ${isAscii(string)} THEN reverse(${string})
    ELSE array_to_string(list_reverse(string_split(${string}, '')), '') END)`;
}

/** The library counts UTF-16 units, so each character is given one of its own. */
function editDistance(a: string, b: string): number {
  const units = new Map<string, string>();
  const narrowed = (string: string) => {
    const all = [...string];
    if (all.length > MAX_EDITED_LENGTH) {
      throw failure('EngineExecuteQuery', `levenshtein takes at most ${MAX_EDITED_LENGTH} characters; cut with left()`);
    }
    for (const character of all) if (!units.has(character)) units.set(character, String.fromCharCode(units.size));
    return all.map((character) => units.get(character)).join('');
  };
  return distance(narrowed(a), narrowed(b));
}

export const stringFunctions: FunctionTable = {
  upper,
  ucase: upper,
  lower,
  lcase: lower,
  initcap: javascript([text], text, (string) =>
    string.replace(
      /([\p{L}\p{N}])([\p{L}\p{N}\p{M}]*)/gu,
      (_, first: string, rest: string) => first.toUpperCase() + rest.toLowerCase(),
    ),
  ),
  length,
  char_length: length,
  character_length: length,
  octet_length: sizeIn(1),
  bit_length: sizeIn(8),
  ascii: scalar([text], int32, (string) => sql`ascii(${string})`),
  chr: scalar([int64], text, (code) => {
    const refusal = raise(`chr takes a Unicode scalar value: 0 to ${MAX_CODE_POINT}, without the surrogates`);
    const isInvalid = sql`${code} NOT BETWEEN 0 AND ${MAX_CODE_POINT} OR ${code} BETWEEN ${0xd800} AND ${0xdfff}`;
    return sql`CASE WHEN ${isInvalid} THEN ${refusal} ELSE chr(CAST(${code} AS INTEGER)) END`;
  }),
  concat: derived([text, many(text)], (first, others) => {
    const parts = [first, ...others].filter((part) => part.kind !== 'constant' || part.value !== null);
    // MariaDB's JDBC driver calls it as it connects, and gives up sooner than DuckDB loads.
    const fold = (...values: string[]) => values.join('');
    return call('concat', types.string, parts, (holes) => sql`concat(${joined(holes)})`, { fold });
  }),
  concat_ws: scalar(
    [text, text, many(text)],
    text,
    (separator, first, others) => sql`concat_ws(${joined([separator, first, ...others])})`,
  ),
  contains: scalar([text, text], boolean, (string, part) => sql`contains(${string}, ${part})`),
  starts_with: scalar([text, text], boolean, (string, prefix) => sql`prefix(${string}, ${prefix})`),
  ends_with: scalar([text, text], boolean, (string, suffix) => sql`suffix(${string}, ${suffix})`),
  btrim: trimming('trim'),
  trim: trimming('trim'),
  ltrim: trimming('ltrim'),
  rtrim: trimming('rtrim'),
  lpad: padding('lpad'),
  rpad: padding('rpad'),
  repeat: scalar([text, int64], text, (string, count) =>
    limitedGrowth('repeat', sql`${position(count, 0)} - 1`, sql`strlen(${string})`, sql`repeat(${string}, ${count})`),
  ),
  space: scalar([int64], text, (count) => limitedGrowth('space', count, sql`1`, sql`repeat(' ', ${count})`)),
  replace: scalar([text, text, text], text, replaced),
  translate: scalar([text, text, text], text, (string, from, to) => sql`translate(${string}, ${from}, ${to})`),
  reverse: scalar([text], text, reversed),
  // DuckDB counts bytes, and fills in the whole table of distances where the library takes 32 cells at a time.
  levenshtein: scalar([text, text], int32, (a, b) => {
    const definition = { parameters: [types.string, types.string], result: types.int32, run: editDistance };
    return sql`CASE WHEN ${isAscii(a)} AND ${isAscii(b)} AND strlen(${a}) + strlen(${b}) <= ${SHORT_EDIT}
      THEN levenshtein(${a}, ${b}) ELSE ${callback(definition, a, b)} END`;
  }),
  uuid: scalar([], text, () => sql`uuid()`, { volatile: true }),
};
