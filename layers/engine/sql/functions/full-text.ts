import { RE2JS } from 're2js';
import type { Predicate } from '../../storage/contracts.ts';
import { types } from '../../values/data-type.ts';
import { logical, not } from '../operators/logic.ts';
import { call, computed, constant, type Expression } from '../plan/expression.ts';
import { sql, value } from '../plan/sql.ts';
import { parseSearch, type Search } from '../syntax/search-query.ts';
import { derived, type FunctionTable } from './entry.ts';
import { constantOf, text } from './parameters.ts';

/** Chinese has no spaces: its characters end other words, and a term that has one is found anywhere. */
const HAN = /\p{Script=Han}/u;
const STARTS_WORD = /^(?!\p{Script=Han})[\p{L}\p{N}]/u;
const ENDS_WORD = /(?!\p{Script=Han})[\p{L}\p{N}]$/u;
const BOUNDARY = '[^\\pL\\pN]|\\p{Han}';

/** Which ends of a match must not be next to a letter or a digit. */
function boundariesOf(term: string): { before: boolean; after: boolean } {
  const isBounded = !HAN.test(term);
  return { before: isBounded && STARTS_WORD.test(term), after: isBounded && ENDS_WORD.test(term) };
}

function holdsTerm(string: string, term: string): boolean {
  if (term === '') return string === '';
  const { before, after } = boundariesOf(term);
  for (let start = string.indexOf(term); start >= 0; start = string.indexOf(term, start + 1)) {
    const end = start + term.length;
    // Two units hold any one character.
    if (before && ENDS_WORD.test(string.slice(Math.max(start - 2, 0), start))) continue;
    if (!after || !STARTS_WORD.test(string.slice(end, end + 2))) return true;
  }
  return false;
}

/** An index ignores case, so it serves `lower(column)` too. Not `upper`, which makes 'SS' of 'ß'. */
function termPredicate(string: Expression, term: string): Predicate | undefined {
  const source = string.kind === 'call' && string.name === 'lower' ? string.args[0]! : string;
  if (source.kind !== 'column') return undefined;
  // The ends of a term that is found anywhere may be parts of longer words.
  const whole = HAN.test(term) ? /[^a-z0-9](?:.*[^a-z0-9])?/is.exec(term)![0] : term;
  return { kind: 'term', column: source.id, text: whole };
}

function matchesTerm(string: Expression, wanted: Expression): Expression {
  const term = wanted.kind === 'constant' ? wanted.value : undefined;
  // A pattern for each row would be compiled for each row.
  if (typeof term !== 'string') return computed('matches_term', types.boolean, [string, wanted], holdsTerm);
  const { before, after } = boundariesOf(term);
  const pattern = `${before ? `(?:^|${BOUNDARY})` : ''}${RE2JS.quote(term)}${after ? `(?:$|${BOUNDARY})` : ''}`;
  return call(
    'matches_term',
    types.boolean,
    [string, wanted],
    ([subject, part]) => {
      if (term === '') return sql`(${subject} = '')`;
      const found = sql`contains(${subject}, ${part})`;
      if (!before && !after) return found;
      return sql`(CASE WHEN NOT ${found} THEN false ELSE regexp_matches(${subject}, ${value(types.string, pattern)}) END)`;
    },
    { predicate: termPredicate(string, term) },
  );
}

function matchesSearch(string: Expression, search: Search): Expression {
  if (search.kind === 'term') return matchesTerm(string, constant(types.string, search.text));
  if (search.kind === 'not') return not(matchesSearch(string, search.operand));
  return logical(
    search.kind,
    search.operands.map((operand) => matchesSearch(string, operand)),
  );
}

export const fullTextFunctions: FunctionTable = {
  matches_term: derived([text, text], matchesTerm),
  matches: derived([text, constantOf(text)], (string, query) =>
    query.kind === 'constant' && typeof query.value === 'string'
      ? matchesSearch(string, parseSearch(query.value))
      : constant(types.boolean, null),
  ),
};
