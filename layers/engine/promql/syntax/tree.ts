import { parser } from '@prometheus-io/lezer-promql';
import { failure, type MillraceError } from '../../errors/error.ts';

export type Node = ReturnType<typeof parser.parse>['topNode'];

const MAX_LENGTH = 1 << 20;
const MAX_BRACKETS = 128;

/** Bounds the recursion of every later step. A chain such as `a or b or c` is as deep as it is long. */
export const MAX_DEPTH = 256;
export const TOO_DEEP = `more than ${MAX_DEPTH} operators are chained or nested; group them with parentheses`;
const OPERATOR = /^(?:[-+*/%^<>]|and|or|unless|atan2)$/i;

/** Comments, strings, names, numbers, and any other character. */
const TOKEN = /#.*|"(?:[^"\\\n]|\\.)*"?|'(?:[^'\\\n]|\\.)*'?|`[^`]*`?|[A-Za-z_][\w:]*|[\d.][\w.]*|\S/g;

const strictParser = parser.configure({ strict: true });

export function syntaxError(text: string, position: number, reason: string): MillraceError {
  const lines = text.slice(0, position).split('\n');
  return failure('InvalidSyntax', `${lines.length}:${lines.at(-1)!.length + 1}: parse error: ${reason}`);
}

/** The grammar's tree. Read the text of its nodes from `text`. */
export function parseTree(text: string): Node {
  if (text.length > MAX_LENGTH) throw failure('InvalidSyntax', `A PromQL query is at most ${MAX_LENGTH} characters`);
  const tokens = Array.from(text.matchAll(TOKEN)).filter(([token]) => !token.startsWith('#'));
  const prepared = fitToGrammar(text, tokens);
  try {
    return strictParser.parse(prepared).topNode;
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    const position = Number(/\d+/.exec(error.message)?.[0] ?? text.length);
    const index = tokens.findIndex((token) => token.index + token[0].length > position);
    // Lezer gives up on a chain of some 300 operators as if the next token were wrong.
    const hint =
      tokens.slice(0, index).filter(([token]) => OPERATOR.test(token)).length > MAX_DEPTH ? `, or ${TOO_DEEP}` : '';
    if (index < 0) throw syntaxError(text, text.length, tokens.length ? 'unexpected end of input' : 'no expression');
    const [before, found] = [tokens[index - 1], tokens[index]!];
    if (before && found[0] === '(' && /^\w+$/.test(before[0])) {
      const advice = before[0] === 'holt_winters' ? '; it is now called double_exponential_smoothing' : '';
      throw syntaxError(text, before.index, `unknown function with name "${before[0]}"${advice}${hint}`);
    }
    throw syntaxError(text, found.index, `unexpected ${JSON.stringify(found[0].slice(0, 40))}${hint}`);
  }
}

/**
 * The grammar is written for editors, and refuses some of what Prometheus accepts: `5.`, `0X1F`, and `min_of`
 * and `max_of` outside a duration. Each is replaced by text of the same length and kind that it does accept.
 */
function fitToGrammar(text: string, tokens: readonly RegExpExecArray[]): string {
  let [prepared, copied, afterOffset] = ['', 0, false];
  const inDuration: boolean[] = [];
  tokens.forEach(({ 0: token, index: position }, index) => {
    const duration = afterOffset || (inDuration.at(-1) ?? false);
    const called = tokens[index + 1]?.[0] === '(';
    let stand = /^\d/.test(token) ? token.replace(/^([\d_]+)\.(?=e|$)/i, (_, whole) => `${whole}0`) : token;
    if (token.startsWith('0X')) stand = token.toLowerCase();
    if ((token === 'min_of' || token === 'max_of') && called && !duration) stand = 'scalar';
    if (stand !== token)
      [prepared, copied] = [prepared + text.slice(copied, position) + stand, position + token.length];

    if (token === ')' || token === ']') inDuration.pop();
    if ((token === '(' || token === '[') && inDuration.push(duration || token === '[') > MAX_BRACKETS) {
      throw syntaxError(text, position, `brackets are nested more than ${MAX_BRACKETS} deep`);
    }
    const continues = token === '+' || token === '-' || (called && /^\w/.test(token));
    afterOffset = token.toLowerCase() === 'offset' || (afterOffset && continues);
  });
  return prepared + text.slice(copied);
}

/** Without comments. */
export function childNodes(node: Node): Node[] {
  const children: Node[] = [];
  for (let child = node.firstChild; child; child = child.nextSibling) {
    if (child.name !== 'LineComment') children.push(child);
  }
  return children;
}
