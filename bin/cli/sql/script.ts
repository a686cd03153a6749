import { MillraceError } from '../../../layers/engine/errors/error.ts';
import { tokenAt } from '../../../layers/engine/sql/syntax/lexer.ts';

export interface ScriptStatement {
  readonly text: string;
  /** Its first word, in lower case. */
  readonly opening: string;
  /** Where it starts, from 1. */
  readonly line: number;
  readonly column: number;
  /** Whether a semicolon follows it. */
  readonly isEnded: boolean;
}

/** Cuts at the semicolons outside quotes and comments. The server judges all else, an open quote included. */
export function splitScript(script: string): ScriptStatement[] {
  const statements: ScriptStatement[] = [];
  let first: { readonly start: number; readonly value: string } | undefined;
  let [at, line, lineStart, linesTo] = [0, 1, 0, 0];
  const close = (end: number, isEnded: boolean) => {
    if (!first) return;
    for (; linesTo < first.start; linesTo++) if (script[linesTo] === '\n') [line, lineStart] = [line + 1, linesTo + 1];
    const column = first.start - lineStart + 1;
    statements.push({ text: script.slice(first.start, end), opening: first.value, line, column, isEnded });
    first = undefined;
  };
  try {
    for (let token = tokenAt(script, 0); token.kind !== 'end'; token = tokenAt(script, at)) {
      at = token.end;
      if (token.kind === 'symbol' && token.value === ';') close(token.start, true);
      else first ??= token;
    }
  } catch (error) {
    if (!(error instanceof MillraceError)) throw error;
    first ??= { start: at, value: '' };
  }
  close(script.length, false);
  return statements;
}
