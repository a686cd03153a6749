import type { Json } from '../../values/json.ts';
import { JsonFault, parseJson } from '../../values/json-reader.ts';

export interface Position {
  readonly fromLast: boolean;
  readonly offset: number;
}

export type Step =
  | { readonly kind: 'member'; readonly name: string }
  | { readonly kind: 'members' | 'items' }
  | { readonly kind: 'ranges'; readonly ranges: readonly (readonly [Position, Position])[] }
  | { readonly kind: 'filter'; readonly test: Test };

export interface Path {
  readonly kind: 'path';
  /** Starts at `@`, the value that a filter is testing. */
  readonly relative: boolean;
  readonly steps: readonly Step[];
}

export type Operand = Path | { readonly kind: 'literal'; readonly value: Json };

export type Comparator = '==' | '!=' | '<>' | '<' | '<=' | '>' | '>=' | 'starts with';

export type Test =
  | { readonly kind: 'compare'; readonly operator: Comparator; readonly left: Operand; readonly right: Operand }
  | { readonly kind: 'all' | 'any'; readonly tests: readonly Test[] }
  | { readonly kind: 'exists'; readonly path: Path };

const NAME = /[^\s,.:{}[\]()?@$|&<>!=*"']+/y;
const STRING = /"(?:[^"\\]|\\.)*"/y;
const LITERAL = /(?:null|true|false|-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?)(?![\w.])/y;
const SPACES = /\s*/y;
const MAX_NESTING = 64;

/** Unwinds the reader. It is not an `Error`, since a malformed path is an ordinary outcome that needs no stack. */
const MALFORMED = Symbol('malformed');

/** A path such as `$.a[0]`, or a test such as `$.a > 1`. Undefined if `text` is neither. */
export function parsePath(text: string): Path | Test | undefined {
  for (const rule of ['path', 'test'] as const) {
    const reader = new PathReader(text);
    try {
      const parsed = reader[rule]();
      if (reader.take(/$/y) !== undefined) return parsed;
    } catch (error) {
      if (error !== MALFORMED) throw error;
    }
  }
  return undefined;
}

function literalOf(text: string): Json {
  const value = parseJson(text);
  if (value instanceof JsonFault) throw MALFORMED;
  return value;
}

class PathReader {
  readonly #text: string;
  #offset = 0;
  #nesting = 0;

  constructor(text: string) {
    this.#text = text;
  }

  /** Steps over the sticky `pattern` if it comes next. */
  take(pattern: RegExp): string | undefined {
    SPACES.lastIndex = this.#offset;
    SPACES.test(this.#text);
    pattern.lastIndex = SPACES.lastIndex;
    const found = pattern.exec(this.#text)?.[0];
    if (found !== undefined) this.#offset = pattern.lastIndex;
    return found;
  }

  #expect(pattern: RegExp): string {
    const found = this.take(pattern);
    if (found === undefined) throw MALFORMED;
    return found;
  }

  path(): Path {
    const origin = this.take(/[$@]/y);
    const steps: Step[] = origin ? [] : [this.#step() ?? this.#member()];
    for (let step = this.#step(); step; step = this.#step()) steps.push(step);
    return { kind: 'path', relative: origin === '@', steps };
  }

  #member(): Step {
    const quoted = this.take(STRING);
    return { kind: 'member', name: quoted ? (literalOf(quoted) as string) : this.#expect(NAME) };
  }

  #step(): Step | undefined {
    if (this.take(/\.\*/y)) return { kind: 'members' };
    if (this.take(/[.:]/y)) return this.#member();
    if (this.take(/\?\s*\(/y)) return { kind: 'filter', test: this.#enclosed(() => this.test()) };
    if (!this.take(/\[/y)) return undefined;
    const step = this.#subscript();
    this.#expect(/]/y);
    return step;
  }

  #subscript(): Step {
    if (this.take(/\*/y)) return { kind: 'items' };
    if (this.take(/(?=")/y) !== undefined) return this.#member();
    const ranges = this.#separated(/,/y, () => {
      const first = this.#position();
      return [first, this.take(/to\b/iy) ? this.#position() : first] as const;
    });
    return { kind: 'ranges', ranges };
  }

  #position(): Position {
    if (!this.take(/last\b/iy)) return { fromLast: false, offset: Number(this.#expect(/-?\d+/y)) };
    const sign = this.take(/[+-]/y);
    return { fromLast: true, offset: sign ? Number(sign + this.#expect(/\d+/y)) : 0 };
  }

  test(): Test {
    const all = (): Test => ({ kind: 'all', tests: this.#separated(/&&/y, () => this.#term()) });
    return { kind: 'any', tests: this.#separated(/\|\|/y, all) };
  }

  #term(): Test {
    if (this.take(/\(/y)) return this.#enclosed(() => this.test());
    if (this.take(/exists\s*\(/y)) return { kind: 'exists', path: this.#enclosed(() => this.path()) };
    const left = this.#operand();
    const operator = this.#expect(/==|!=|<>|<=|>=|<|>|starts with/y) as Comparator;
    return { kind: 'compare', operator, left, right: this.#operand() };
  }

  #operand(): Operand {
    const literal = this.take(STRING) ?? this.take(LITERAL);
    return literal ? { kind: 'literal', value: literalOf(literal) } : this.path();
  }

  #separated<T>(separator: RegExp, read: () => T): T[] {
    const items = [read()];
    while (this.take(separator)) items.push(read());
    return items;
  }

  #enclosed<T>(read: () => T): T {
    if (++this.#nesting > MAX_NESTING) throw MALFORMED;
    const inside = read();
    this.#expect(/\)/y);
    this.#nesting--;
    return inside;
  }
}
