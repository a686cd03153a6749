import { type Matcher, MatcherInputBase, RE2JS, RE2JSException } from 're2js';
import { excerpt } from '../errors/excerpt.ts';
import { badRecord } from '../ingest/logs/record.ts';
import { built, invalid, text } from './options.ts';

/** Matching takes time in proportion to the text times this. */
const MAX_PROGRAM_SIZE = 5000;
/** Up to this length even quadratic time is short. */
const UNMETERED_LENGTH = 256;
/** A bound by addition, which a chain of processors cannot make exponential. */
const MAX_GROWTH = 2 ** 20;

/** A user's regular expression. RE2 has no backtracking, so one search takes linear time. */
export const pattern = text.transform(
  built((source: string) => {
    let compiled: RE2JS;
    try {
      compiled = RE2JS.compile(source);
    } catch (error) {
      if (!(error instanceof RE2JSException)) throw error;
      throw invalid(`${error.message}; patterns are in RE2's syntax, which has no lookaround or backreferences`);
    }
    if (compiled.programSize() > MAX_PROGRAM_SIZE) throw invalid('the pattern is too large; use smaller repeat counts');
    return compiled;
  }),
);

/** `subject` with every match replaced. */
export function replaceMatches(regex: RE2JS, subject: string, replacement: (match: Matcher) => string): string {
  const match = regex.matcher(subject.length > UNMETERED_LENGTH ? new MeteredInput(subject, regex) : subject);
  let [result, end] = ['', -1];
  while (match.find()) {
    // As in Rust and Go, an empty match does not count where another has just ended.
    if (match.end() === end) continue;
    result += subject.slice(Math.max(end, 0), match.start()) + replacement(match);
    end = match.end();
    if (result.length > end + MAX_GROWTH) throw badRecord('the replacements would add more than a million characters');
  }
  return result + subject.slice(Math.max(end, 0));
}

/**
 * Finding every match takes many searches, and with a pattern such as `a*b|a` each may read to the end
 * of the text. This stands in for the text, and ends the searches once they pass a linear bound.
 */
class MeteredText extends String {
  readonly #text: string;
  readonly #regex: RE2JS;
  readonly #found = new Map<string, { from: number; at: number }>();
  #readsLeft: number;

  constructor(subject: string, regex: RE2JS) {
    super(subject);
    this.#text = subject;
    this.#regex = regex;
    this.#readsLeft = subject.length * (UNMETERED_LENGTH / 4 + 2 * regex.programSize());
  }

  override charCodeAt(index: number): number {
    if (this.#readsLeft-- > 0) return this.#text.charCodeAt(index);
    const source = excerpt(this.#regex.pattern());
    throw badRecord(`the pattern ${source} reads the same text again for each match; bound its repeats, as in {1,50}`);
  }

  /** Each search first looks for the pattern's literals, and need not look again where one was not. */
  override indexOf(literal: string, from: number): number {
    const last = this.#found.get(literal);
    if (last && from >= last.from && (last.at < 0 || from <= last.at)) return last.at;
    const at = this.#text.indexOf(literal, from);
    this.#found.set(literal, { from, at });
    return at;
  }
}

class MeteredInput extends MatcherInputBase {
  readonly #text: MeteredText;

  constructor(subject: string, regex: RE2JS) {
    super();
    this.#text = new MeteredText(subject, regex);
  }

  override getEncoding() {
    return MatcherInputBase.Encoding.UTF_16;
  }

  override asCharSequence(): string {
    return this.#text as unknown as string;
  }

  override length(): number {
    return this.#text.length;
  }
}
