import { failure, type MillraceError } from '../../errors/error.ts';
import { syntaxError, type Token, tokenAt } from './lexer.ts';
import { type MysqlDialect, mysqlTokenAt, respelled } from './mysql-tokens.ts';

/** Everything that walks a syntax tree recurses, so this bounds their stacks too. */
const MAX_DEPTH = 200;
const MAX_PARAMETERS = 65_535;
/** A syntax tree takes up to 50 bytes a token, so the largest message would otherwise fill the heap. */
const MAX_TOKENS = 4_000_000;

/**
 * A position in SQL text. `at`, `accept` and `expect` take a run of keywords, in lower case, and symbols:
 * `cursor.accept('if', 'not', 'exists')`, `cursor.expect('(')`. A quoted name is never a keyword.
 */
export class Cursor {
  readonly text: string;
  /** Present where a MySQL client wrote the text. */
  readonly dialect: MysqlDialect | undefined;
  /** What has been taken that standard SQL would read differently. */
  readonly #foreign: Token[] = [];
  #ahead: Token[] = [];
  #consumed = 0;
  #taken = 0;
  #depth = 0;
  #questionMarks = 0;
  #parameterCount = 0;

  constructor(text: string, dialect?: MysqlDialect) {
    this.text = text;
    this.dialect = dialect;
  }

  peek(distance = 0): Token {
    while (this.#ahead.length <= distance) {
      const offset = this.#ahead.at(-1)?.end ?? this.#consumed;
      this.#ahead.push(this.dialect ? mysqlTokenAt(this.text, offset, this.dialect) : tokenAt(this.text, offset));
    }
    return this.#ahead[distance]!;
  }

  /** `kind` says what the token turned out to be. */
  next(kind?: Token['kind']): Token {
    const token = this.peek();
    if (++this.#taken > MAX_TOKENS) {
      throw failure(
        'RequestTooLarge',
        `The SQL has more than ${MAX_TOKENS} words, values and symbols; send it in parts`,
      );
    }
    this.#ahead.shift();
    if (this.dialect) this.#remember(kind ? { ...token, kind } : token);
    this.#consumed = token.end;
    return token;
  }

  /** How many tokens have been taken. */
  get taken(): number {
    return this.#taken;
  }

  get atEnd(): boolean {
    return this.peek().kind === 'end';
  }

  /** Where the next token starts. */
  get offset(): number {
    return this.peek().start;
  }

  /** The source text from `offset` to the end of the last token taken, in standard SQL. */
  textSince(offset: number): string {
    const first = this.#foreign.findLastIndex(({ start }) => start < offset) + 1;
    return respelled(this.text, offset, this.#consumed, this.#foreign.slice(first));
  }

  #remember(token: Token): void {
    const gap = this.text.slice(this.#consumed, token.start);
    const continuesDashes = gap === '' && token.value === '-' && this.text[token.start - 1] === '-';
    if (continuesDashes || gap.trim())
      this.#foreign.push({ kind: 'end', value: '', start: this.#consumed, end: token.start });
    if (token.kind === 'string' || token.kind === 'quoted' || token.kind === 'hex') this.#foreign.push(token);
  }

  /** Whether the token `distance` ahead is this keyword or symbol. */
  isAt(distance: number, word: string): boolean {
    const token = this.peek(distance);
    return token.value === word && (token.kind === 'word' || token.kind === 'symbol');
  }

  at(...words: string[]): boolean {
    for (let distance = 0; distance < words.length; distance++) {
      if (!this.isAt(distance, words[distance]!)) return false;
    }
    return true;
  }

  accept(...words: string[]): boolean {
    if (!this.at(...words)) return false;
    for (let taken = 0; taken < words.length; taken++) this.next();
    return true;
  }

  /** Takes whichever one of `words` comes next. */
  acceptOneOf<const Word extends string>(...words: Word[]): Word | undefined {
    return words.find((word) => this.accept(word));
  }

  expect(...words: string[]): void {
    for (const word of words) if (!this.accept(word)) throw this.expected(spell(word));
  }

  expectOneOf<const Word extends string>(...words: Word[]): Word {
    const word = this.acceptOneOf(...words);
    if (word === undefined) throw this.expected(words.map(spell).join(' or '));
    return word;
  }

  /** The error for a next token that is not `what`. */
  expected(what: string): MillraceError {
    const { kind, start, end } = this.peek();
    const source = this.text.slice(start, Math.min(end, start + 40));
    const found = kind === 'end' ? 'the end of the statement' : kind === 'symbol' ? `"${source}"` : source;
    return this.error(`Expected ${what}, but found ${found}`);
  }

  /** A syntax error that ends with the line and column of `offset`. */
  error(problem: string, offset = this.offset): MillraceError {
    return syntaxError(this.text, offset, problem);
  }

  get atName(): boolean {
    const { kind } = this.peek();
    return kind === 'word' || kind === 'quoted' || kind === 'backticked';
  }

  /** A name: in lower case unless it is quoted. Keywords count as names. */
  name(what = 'a name'): string {
    if (!this.atName || this.peek().value === '') throw this.expected(what);
    return this.next().value;
  }

  /** Names joined by dots. */
  path(what = 'a name'): string[] {
    const parts = [this.name(what)];
    while (this.accept('.')) parts.push(this.name(what));
    return parts;
  }

  /** Text in single or double quotes. */
  string(what = 'a string'): string {
    const { kind } = this.peek();
    if (kind !== 'string' && kind !== 'quoted') throw this.expected(what);
    return this.next().value;
  }

  integer(what = 'a whole number'): number {
    const { kind, value } = this.peek();
    if (kind !== 'number' || !/^\d{1,15}$/.test(value)) throw this.expected(what);
    return Number(this.next().value);
  }

  /** Takes a parameter token, and gives its index from 0. Question marks are numbered in order. */
  parameter(): number {
    const { value, start, end } = this.next();
    const number = value === '' ? ++this.#questionMarks : Number(value);
    if (number < 1 || number > MAX_PARAMETERS)
      throw this.error(`Expected a parameter from $1 to $${MAX_PARAMETERS}`, start);
    this.#parameterCount = Math.max(this.#parameterCount, number);
    if (this.dialect) this.#foreign.push({ kind: 'parameter', value: String(number), start, end });
    return number - 1;
  }

  /** How many parameters the text since the last call needs. Numbering starts again. */
  takeParameterCount(): number {
    const count = this.#parameterCount;
    this.#parameterCount = 0;
    this.#questionMarks = 0;
    return count;
  }

  /** One or more items with commas between them. */
  list<T>(item: () => T): T[] {
    const items = [item()];
    while (this.accept(',')) items.push(item());
    return items;
  }

  /** Any number of items in parentheses. A trailing comma is allowed. */
  parenthesized<T>(item: () => T): T[] {
    this.expect('(');
    return this.listUntil(')', item);
  }

  /** Any number of items, then `close`. A trailing comma is allowed. */
  listUntil<T>(close: string, item: () => T): T[] {
    const items: T[] = [];
    while (!this.accept(close)) {
      items.push(item());
      if (!this.accept(',') && !this.at(close)) throw this.expected(`"," or "${close}"`);
    }
    return items;
  }

  /** Runs `parse` one level deeper. Levels that `deepen` adds meanwhile end with it. */
  nested<T>(parse: () => T): T {
    const depth = this.#depth;
    this.deepen();
    const result = parse();
    this.#depth = depth;
    return result;
  }

  /** Counts a level for a loop that puts the tree so far under a new node. */
  deepen(): void {
    if (++this.#depth > MAX_DEPTH) throw this.error(`The statement nests more than ${MAX_DEPTH} levels deep`);
  }

  /**
   * Takes text in another language, up to a semicolon, an unmatched closing parenthesis or the end.
   * In its strings a backslash escapes the next character, and `#` starts a comment.
   */
  foreignText(): string {
    const start = this.offset;
    let [at, open, quote] = [start, 0, ''];
    for (; at < this.text.length; at++) {
      const character = this.text[at]!;
      if (quote) {
        if (character === '\\' && quote !== '`' && quote !== '\n') at++;
        else if (character === quote) quote = '';
      } else if (`'"\``.includes(character)) quote = character;
      else if (character === '#') quote = '\n';
      else if (character === '(') open++;
      else if (character === ';' || (character === ')' && open-- === 0)) break;
    }
    if (this.dialect) this.#remember({ kind: 'symbol', value: '', start, end: start });
    this.#ahead = [];
    this.#consumed = Math.min(at, this.text.length);
    return this.textSince(start).trimEnd();
  }
}

function spell(word: string): string {
  return /^\w/.test(word) ? word.toUpperCase() : `"${word}"`;
}
