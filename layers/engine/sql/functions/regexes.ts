import type { Matcher, RE2JS } from 're2js';
import { failure } from '../../errors/error.ts';
import { types } from '../../values/data-type.ts';
import { compileRegex, matchesRegex } from '../operators/text.ts';
import { call, computed, constant, type Expression } from '../plan/expression.ts';
import { callback, joined, nativeCast, raise, type Sql, sql, value } from '../plan/sql.ts';
import { derived, type FunctionTable } from './entry.ts';
import { int64, optional, text } from './parameters.ts';
import { remembering } from './remembering.ts';
import { growthProblem, MAX_GROWTH } from './string-limits.ts';
import { from } from './substrings.ts';

const NO_FLAGS = constant(types.string, '');
const ONE = constant(types.int64, 1n);
/** The last group that DuckDB's replacements can name. */
const MAX_NATIVE_GROUP = 9;

/** The pattern with its flags inside it, and its named groups in the one spelling that DuckDB reads. */
function regexOf(name: string, pattern: Expression, flags: Expression = NO_FLAGS, allowed = 'imsU'): Expression {
  const regex = computed(`regex for ${name}`, types.string, [pattern, flags], (source: string, letters: string) => {
    const unknown = [...letters].find((letter) => !allowed.includes(letter));
    if (unknown) {
      throw failure('EngineExecuteQuery', `${name} has no flag '${unknown}'; use ${[...allowed].join(', ')}`);
    }
    const modes = letters.replaceAll('g', '');
    const named = source.replace(/\\.|\[(?:\\.|[^\]\\])*\]?|\(\?<(?=\w)/gs, (part) => (part === '(?<' ? '(?P<' : part));
    return modes ? `(?${modes})${named}` : named;
  });
  const known = textOf(regex);
  if (known !== undefined) compileRegex(known);
  return regex;
}

function textOf(expression: Expression): string | undefined {
  return expression.kind === 'constant' && typeof expression.value === 'string' ? expression.value : undefined;
}

/** Text, or the number of a group. */
type Piece = string | number;

/** Reads `\1`, `$1`, `${1}`, `$name`, `${name}` and `$$`. A group that the pattern lacks stands for nothing. */
function replacementPieces(replacement: string, regex: RE2JS): Piece[] {
  const names = new Map(Object.entries(regex.namedGroups()));
  return replacement.split(/(\\{1,2}\d+|\$\{\w+\}|\$\w+|\$\$)/).map((piece, index) => {
    if (index % 2 === 0) return piece;
    if (piece === '$$') return '$';
    const name = piece.replace(/\W/g, '');
    const group = /^\d+$/.test(name) ? Number(name) : names.get(name);
    return group !== undefined && group <= regex.groupCount() ? group : '';
  });
}

/** As RE2 does in DuckDB, this passes over an empty match that touches the one before. */
function* matchesIn(string: string, regex: RE2JS): Generator<Matcher> {
  const matcher = regex.matcher(string);
  for (let start = 0, lastEnd = -1; start <= string.length && matcher.find(start); ) {
    const end = matcher.end();
    const isEmpty = matcher.start() === end;
    if (!isEmpty || end !== lastEnd) yield matcher;
    lastEnd = end;
    start = isEmpty ? end + ((string.codePointAt(end) ?? 0) > 0xffff ? 2 : 1) : end;
  }
}

function replaceMatches(string: string, regex: RE2JS, replacement: string, all: boolean): string {
  const pieces = replacementPieces(replacement, regex);
  let [result, copied] = ['', 0];
  for (const match of matchesIn(string, regex)) {
    result += string.slice(copied, match.start());
    copied = match.end();
    for (const piece of pieces) {
      result += typeof piece === 'string' ? piece : (match.group(piece) ?? '');
      if (result.length - copied > MAX_GROWTH)
        throw failure('RuntimeResourcesExhausted', growthProblem('regexp_replace'));
    }
    if (!all) break;
  }
  return result + string.slice(copied);
}

function regexpReplace(string: Expression, pattern: Expression, replacement: Expression, flags: Expression) {
  const compile = remembering(compileRegex);
  const args = [string, regexOf('regexp_replace', pattern, flags, 'gimsU'), replacement, flags] as const;
  const run = (subject: string, source: string, template: string, letters: string) =>
    replaceMatches(subject, compile(source), template, letters.includes('g'));
  const [, source, template, letters] = args.map(textOf);
  const pieces = source !== undefined && template !== undefined && replacementPieces(template, compile(source));
  if (!pieces || pieces.some((piece) => typeof piece === 'number' && piece > MAX_NATIVE_GROUP)) {
    return computed('regexp_replace', types.string, args, run);
  }
  const rewrite = pieces.map((piece) => (typeof piece === 'string' ? piece.replaceAll('\\', '\\\\') : `\\${piece}`));
  const definition = { parameters: args.map((arg) => arg.type), result: types.string, run };
  const body = (holes: readonly Sql[]) => {
    const [subject, regex] = holes as [Sql, Sql];
    const options = letters!.includes('g') ? sql`'g'` : sql`''`;
    // Only JavaScript can stop halfway, so it gets the strings that might grow too much.
    return sql`(CASE WHEN (strlen(${subject}) + 1) * ${Buffer.byteLength(template!)} > ${MAX_GROWTH}
      THEN ${callback(definition, ...holes)}
      ELSE regexp_replace(${subject}, ${regex}, ${value(types.string, rewrite.join(''))}, ${options}) END)`;
  };
  return call('regexp_replace', types.string, args, body, { fold: run });
}

/** The groups of the first match, or all of it if the pattern has none. */
function regexpMatch(string: Expression, regex: Expression): Expression {
  const compile = remembering(compileRegex);
  const type = types.list(types.string);
  const groupsOf = (source: string) => {
    const length = compile(source).groupCount();
    return length === 0 ? [0] : Array.from({ length }, (_, index) => index + 1);
  };
  const known = textOf(regex);
  if (known === undefined) {
    return computed('regexp_match', type, [string, regex], (subject: string, source: string) => {
      const matcher = compile(source).matcher(subject);
      return matcher.find() ? groupsOf(source).map((group) => matcher.group(group)) : null;
    });
  }
  return call('regexp_match', type, [string, regex], ([subject, source]) => {
    const groups = groupsOf(known).map((group) => sql`regexp_extract_all(${subject}, ${source}, ${group})[1]`);
    return sql`(CASE WHEN regexp_matches(${subject}, ${source}) THEN [${joined(groups)}] END)`;
  });
}

function positionOfMatch(string: string, regex: RE2JS, start: bigint, nth: bigint, group: bigint): bigint {
  if (start < 1n || nth < 1n || group < 0n) {
    throw failure('EngineExecuteQuery', 'regexp_instr counts positions and matches from 1, and groups from 0');
  }
  if (group > regex.groupCount()) return 0n;
  const rest = [...string].slice(Number(start) - 1).join('');
  let seen = 0n;
  for (const match of matchesIn(rest, regex)) {
    if (++seen < nth) continue;
    const offset = match.start(Number(group));
    return offset < 0 ? 0n : start + BigInt([...rest.slice(0, offset)].length);
  }
  return 0n;
}

export const regexFunctions: FunctionTable = {
  regexp_like: derived([text, text, optional(text)], (string, pattern, flags, { zone }) =>
    matchesRegex(string, regexOf('regexp_like', pattern, flags), false, zone),
  ),
  regexp_match: derived([text, text, optional(text)], (string, pattern, flags) =>
    regexpMatch(string, regexOf('regexp_match', pattern, flags)),
  ),
  regexp_extract: derived([text, text], (string, pattern) =>
    call(
      'regexp_extract',
      types.string,
      [string, regexOf('regexp_extract', pattern)],
      ([subject, regex]) =>
        sql`(CASE WHEN regexp_matches(${subject}, ${regex}) THEN regexp_extract(${subject}, ${regex}) END)`,
    ),
  ),
  regexp_replace: derived([text, text, text, optional(text)], (string, pattern, replacement, flags) =>
    regexpReplace(string, pattern, replacement, flags ?? NO_FLAGS),
  ),
  regexp_count: derived([text, text, optional(int64), optional(text)], (string, pattern, start, flags) => {
    const args = [string, regexOf('regexp_count', pattern, flags), start ?? ONE] as const;
    return call('regexp_count', types.int64, args, ([subject, regex, first]) => {
      const count = sql`len(regexp_extract_all(${from(subject, first)}, ${regex}))`;
      const refusal = raise('regexp_count counts positions from 1');
      return nativeCast(sql`CASE WHEN ${first} < 1 THEN ${refusal} ELSE ${count} END`, types.int64);
    });
  }),
  regexp_instr: derived(
    [text, text, optional(int64), optional(int64), optional(text), optional(int64)],
    (string, pattern, start, nth, flags, group) => {
      const compile = remembering(compileRegex);
      const counts = [start ?? ONE, nth ?? ONE, group ?? constant(types.int64, 0n)];
      return computed(
        'regexp_instr',
        types.int64,
        [string, regexOf('regexp_instr', pattern, flags), ...counts],
        (subject: string, source: string, ...rest: [bigint, bigint, bigint]) =>
          positionOfMatch(subject, compile(source), ...rest),
      );
    },
  ),
};
