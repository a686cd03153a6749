import { RE2JS } from 're2js';
import { failure } from '../../errors/error.ts';
import { typeName, types } from '../../values/data-type.ts';
import type { TimeZone } from '../../values/time-zone.ts';
import { call, computed, type Expression } from '../plan/expression.ts';
import { raw, sql, value } from '../plan/sql.ts';
import { mismatch } from './arithmetic.ts';
import { cast, commonTypeOf, unify } from './cast.ts';

const BACKSLASH = '\\';

function asText(operand: Expression, operator: string, zone: TimeZone): Expression {
  if (['string', 'json', 'binary', 'null'].includes(operand.type.kind)) return cast(operand, types.string, zone);
  throw failure('PlanQuery', `${operator} takes strings, not ${typeName(operand.type)}; cast it to STRING`);
}

/** `||` joins strings, bytes or lists. Any other operand is printed. */
export function concatenated(left: Expression, right: Expression, zone: TimeZone): Expression {
  const kinds = [left.type.kind, right.type.kind];
  if (kinds.includes('list')) {
    const item = commonTypeOf(
      [left, right].map(({ type }) => (type.kind === 'list' ? type.item : type)),
      '||',
    );
    const lists = [left, right].map((side) =>
      side.type.kind === 'list'
        ? side
        : call('list', types.list(item), [cast(side, item, zone)], ([only]) => sql`[${only}]`),
    );
    const operands = unify(lists, zone, '||');
    return call('||', operands[0]!.type, operands, ([a, b]) => sql`list_concat(${a!}, ${b!})`);
  }
  if (kinds.includes('struct')) throw mismatch('||', left, right);
  const type = kinds.every((kind) => kind === 'binary') ? types.binary : types.string;
  const fold = type.kind === 'string' ? (a: string, b: string) => a + b : undefined;
  return call('||', type, [cast(left, type, zone), cast(right, type, zone)], ([a, b]) => sql`(${a} || ${b})`, { fold });
}

export function like(
  operator: 'like' | 'ilike',
  operand: Expression,
  pattern: Expression,
  escapeCharacter: string | undefined,
  zone: TimeZone,
): Expression {
  const keyword = operator.toUpperCase();
  const mark = escapeCharacter ?? BACKSLASH;
  if (Buffer.byteLength(mark) > 1) throw failure('PlanQuery', `ESCAPE takes one ASCII character, not '${mark}'`);
  const [text, wanted] = [asText(operand, keyword, zone), asText(pattern, keyword, zone)];
  // Without an escape clause DuckDB turns a pattern into a search for a prefix, a suffix or a substring.
  if (mark === '' || (wanted.kind === 'constant' && !String(wanted.value).includes(mark))) {
    return call(operator, types.boolean, [text, wanted], ([a, b]) => sql`(${a} ${raw(keyword)} ${b})`);
  }
  // An escape character at the very end stands for itself, which DuckDB refuses.
  const escaped = mark.replace(/\W/, '\\$&');
  const dangling = `^(?:[^${escaped}]|${escaped}.)*${escaped}$`;
  return call(operator, types.boolean, [text, wanted], ([a, b]) => {
    const ending = sql`CASE WHEN regexp_matches(${b}, ${value(types.string, dangling)}, 's') THEN ${value(types.string, mark)} ELSE '' END`;
    return sql`(${a} ${raw(keyword)} (${b} || ${ending}) ESCAPE ${value(types.string, mark)})`;
  });
}

export function matchesRegex(
  operand: Expression,
  pattern: Expression,
  ignoreCase: boolean,
  zone: TimeZone,
): Expression {
  const [text, regex] = [asText(operand, '~', zone), asText(pattern, '~', zone)];
  if (regex.kind === 'constant' && regex.value !== null) compileRegex(regex.value as string);
  return call(
    ignoreCase ? '~*' : '~',
    types.boolean,
    [text, regex],
    ([a, b]) => sql`regexp_matches(${a}, ${b}, ${raw(ignoreCase ? "'i'" : "'c'")})`,
  );
}

export function compileRegex(pattern: string): RE2JS {
  try {
    return RE2JS.compile(pattern);
  } catch (error) {
    throw failure('EngineExecuteQuery', `'${pattern}' is not a valid regular expression`, error);
  }
}

/** Standard SQL's pattern: a regular expression over the whole string, with `%` and `_` for wildcards. */
export function similarTo(
  operand: Expression,
  pattern: Expression,
  escapeCharacter: string | undefined,
  zone: TimeZone,
): Expression {
  const mark = escapeCharacter ?? BACKSLASH;
  const translate = (text: string) => {
    let [regex, isEscaped, inClass] = ['', false, false];
    for (const character of text) {
      if (!isEscaped && character === mark) {
        isEscaped = true;
        continue;
      }
      const isPlain = isEscaped || character === BACKSLASH || (!inClass && '.^$'.includes(character));
      if (isPlain) regex += RE2JS.quote(character);
      else regex += inClass ? character : character === '%' ? '.*' : character === '_' ? '.' : character;
      if (!isEscaped) inClass = character === '[' || (inClass && character !== ']');
      isEscaped = false;
    }
    return `(?s)^(?:${regex})$`;
  };
  return matchesRegex(
    operand,
    computed(`similar ${mark}`, types.string, [asText(pattern, 'SIMILAR TO', zone)], translate),
    false,
    zone,
  );
}
