import { type Token, tokenAt } from './lexer.ts';

const KEYWORDS = new Set(
  `all and as asc between by case cast create cross desc distinct else end except exists from full group having if
   ilike in inner intersect interval is join left like limit natural not null offset on or order outer over partition
   recursive replace right select then union using values view when where with`.split(/\s+/),
);

/** Keywords that also name functions, and then touch their parenthesis. */
const CALLABLE = new Set(['cast', 'if', 'left', 'right', 'replace']);

/** `text` on one line, evenly spaced, with keywords in upper case and no comments. It means the same. */
export function oneLine(text: string): string {
  const tokens: Token[] = [];
  for (let token = tokenAt(text, 0); token.kind !== 'end'; token = tokenAt(text, token.end)) {
    // Another language follows, with tokens of its own.
    if (token.kind === 'word' && token.value === 'tql') return text;
    tokens.push(token);
  }
  const isSymbol = (index: number, ...symbols: string[]) =>
    tokens[index]?.kind === 'symbol' && symbols.includes(tokens[index].value);
  const isKeyword = (index: number) =>
    tokens[index]?.kind === 'word' && KEYWORDS.has(tokens[index].value) && !isSymbol(index - 1, '.');
  const endsOperand = (index: number) =>
    tokens[index]?.kind === 'symbol' ? isSymbol(index, ')', ']') : !isKeyword(index) || tokens[index]?.value === 'end';
  // In a CREATE statement, a parenthesis before the query opens a list of columns, not a call.
  const firstAs =
    tokens[0]?.value === 'create' ? tokens.findIndex(({ kind, value }) => kind === 'word' && value === 'as') : -1;
  const touchesPrevious = (index: number): boolean => {
    const previous = tokens[index - 1];
    if (!previous || isSymbol(index, ',', ')', ']', '.', '::') || isSymbol(index - 1, '(', '[', '.', '::')) return true;
    if (isSymbol(index, '(', '[') && index > firstAs && previous.kind !== 'symbol') {
      return !isKeyword(index - 1) || CALLABLE.has(previous.value);
    }
    return isSymbol(index - 1, '-', '+') && !endsOperand(index - 2) && tokens[index]!.kind !== 'symbol';
  };
  return tokens
    .map(({ start, end }, index) => {
      const source = text.slice(start, end);
      return (touchesPrevious(index) ? '' : ' ') + (isKeyword(index) ? source.toUpperCase() : source);
    })
    .join('');
}
