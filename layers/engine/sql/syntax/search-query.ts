import { failure } from '../../errors/error.ts';

/** The query language of `matches`. */
export type Search =
  | { readonly kind: 'term'; readonly text: string }
  | { readonly kind: 'not'; readonly operand: Search }
  | { readonly kind: 'and' | 'or'; readonly operands: readonly Search[] };

interface Token {
  readonly kind: 'term' | '(' | ')' | '+' | '-' | 'AND' | 'OR' | 'NOT' | 'end';
  readonly text: string;
  readonly offset: number;
}

/** One of the searches that stand side by side. */
interface Clause {
  readonly search: Search;
  readonly role: 'optional' | 'required' | 'excluded';
}

const MAX_DEPTH = 64;
/** DuckDB compiles a pattern for each term before the query starts. */
const MAX_TOKENS = 500;
/** A sign is an operator only at the start of a word, so `x-ray` is one term. */
const TOKEN = /([()+-])|"((?:[^"\\]|\\.)*)("?)|(?:[^\s()"\\]|\\.?)+/gs;

function problem(offset: number, reason: string): Error {
  return failure('PlanQuery', `The query of matches is not valid at character ${offset + 1}: ${reason}`);
}

function tokenOf({ 0: written, 1: symbol, 2: phrase, 3: closing, index: offset }: RegExpExecArray): Token {
  if (symbol) return { kind: symbol as Token['kind'], text: written, offset };
  if (phrase !== undefined && !closing) throw problem(offset, 'the phrase has no closing quote');
  if (phrase === '') throw problem(offset, 'the phrase is empty');
  // In lower case "not" stays a word, because logs are full of it.
  if (/^(and|or)$/i.test(written) || written === 'NOT') {
    return { kind: written.toUpperCase() as Token['kind'], text: written, offset };
  }
  return { kind: 'term', text: (phrase ?? written).replace(/\\(.)/gs, '$1'), offset };
}

function combined(kind: 'and' | 'or', operands: readonly Search[]): Search {
  return operands.length === 1 ? operands[0]! : { kind, operands };
}

export function parseSearch(query: string): Search {
  const tokens: Token[] = [];
  for (const match of query.matchAll(TOKEN)) {
    if (tokens.length === MAX_TOKENS) throw problem(match.index, `it has more than ${MAX_TOKENS} terms and operators`);
    tokens.push(tokenOf(match));
  }
  let next = 0;
  const peek = (): Token => tokens[next] ?? { kind: 'end', text: '', offset: query.length };
  const accept = (kind: Token['kind']) => peek().kind === kind && ++next > 0;

  function unexpected(wanted: string): Error {
    const { kind, text, offset } = peek();
    const found = kind === 'end' ? 'the end' : `'${text}'; put it in double quotes to search for it`;
    return problem(offset, `expected ${wanted}, found ${found}`);
  }

  /** Optional clauses only count where none is required. */
  function sequence(depth: number): Search {
    const clauses: Clause[] = [];
    do clauses.push(chain('OR', () => chain('AND', () => signed(depth))));
    while (peek().kind !== 'end' && peek().kind !== ')');
    const having = (role: Clause['role']) => clauses.flatMap((clause) => (clause.role === role ? [clause.search] : []));
    const [required, optional] = [having('required'), having('optional')];
    const wanted = required.length > 0 || optional.length === 0 ? required : [combined('or', optional)];
    return combined('and', [...wanted, ...having('excluded')]);
  }

  function chain(operator: 'AND' | 'OR', operand: () => Clause): Clause {
    const clauses = [operand()];
    while (accept(operator)) clauses.push(operand());
    const operands = clauses.map((clause) => clause.search);
    const search = combined(operator === 'AND' ? 'and' : 'or', operands);
    return clauses.length === 1 ? clauses[0]! : { search, role: 'optional' };
  }

  function signed(depth: number): Clause {
    const { text, offset } = peek();
    if (depth > MAX_DEPTH) throw problem(offset, `it nests more than ${MAX_DEPTH} deep`);
    if (accept('+')) return { search: signed(depth + 1).search, role: 'required' };
    if (accept('-') || accept('NOT')) {
      return { search: { kind: 'not', operand: signed(depth + 1).search }, role: 'excluded' };
    }
    if (accept('term')) return { search: { kind: 'term', text }, role: 'optional' };
    if (!accept('(')) throw unexpected('a word, a "phrase" or (');
    const search = sequence(depth + 1);
    if (!accept(')')) throw unexpected(')');
    return { search, role: 'optional' };
  }

  const search = sequence(0);
  if (peek().kind !== 'end') throw unexpected('the end');
  return search;
}
