import { RE2JS, RE2JSException } from 're2js';
import { failure } from '../errors/error.ts';

export type MatchOperator = '=' | '!=' | '=~' | '!~';

/** A condition on one label. A series without the label is tested as if its value were empty. */
export interface Matcher {
  readonly name: string;
  readonly operator: MatchOperator;
  readonly value: string;
}

/** PromQL's patterns are RE2, their dot matches a line break, and they are to be matched against a whole value. */
export function compilePattern(pattern: string): RE2JS {
  try {
    return RE2JS.compile(pattern, RE2JS.DOTALL);
  } catch (error) {
    if (!(error instanceof RE2JSException)) throw error;
    throw failure('InvalidArguments', `${JSON.stringify(pattern)} is not an RE2 regular expression: ${error.message}`);
  }
}

export function isNegative({ operator }: Matcher): boolean {
  return operator === '!=' || operator === '!~';
}

/** The values that the matcher lists, if it is an equality or a pattern such as `a|b\.c`, as dashboards write them. */
export function listedValues({ operator, value }: Matcher): string[] | undefined {
  if (operator === '=' || operator === '!=') return [value];
  const list = value.startsWith('(') && value.endsWith(')') ? value.slice(1, -1) : value;
  const values = [''];
  for (let at = 0; at < list.length; at++) {
    const character = list[at]!;
    if (character === '|') values.push('');
    else if (character === '\\' && /[!-/:-@[-^`{-~]/.test(list[at + 1] ?? '')) values[values.length - 1] += list[++at]!;
    else if ('\\.+*?()[]{}^$'.includes(character)) return undefined;
    else values[values.length - 1] += character;
  }
  return values;
}

const tests = new WeakMap<Matcher, (value: string) => boolean>();

export function matches(matcher: Matcher, value: string): boolean {
  let test = tests.get(matcher);
  if (!test) {
    test = testOf(matcher);
    tests.set(matcher, test);
  }
  return test(value) !== isNegative(matcher);
}

function testOf(matcher: Matcher): (value: string) => boolean {
  const listed = listedValues(matcher);
  if (listed) {
    const values = new Set(listed);
    return (value) => values.has(value);
  }
  const pattern = compilePattern(matcher.value);
  return (value) => pattern.matches(value);
}
