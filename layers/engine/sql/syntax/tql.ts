import { type Expression, type Query, queryOf } from './ast.ts';
import { Cursor } from './cursor.ts';
import { parseExpression } from './expression.ts';
import type { StatementParsers } from './statement-parts.ts';

/** What follows `TQL EVAL`, `TQL EXPLAIN` or `TQL ANALYZE`. */
export interface Tql {
  /** None, or the start, end and step, and perhaps the lookback. */
  readonly parameters: readonly Expression[];
  readonly promql: string;
  /** The name of the value column. */
  readonly alias?: string | undefined;
}

const ALIAS = /\sas\s+("(?:[^"]|"")+"|`[^`]+`|[\p{L}_][\p{L}\p{N}_]*)$/iu;

export function atTqlEval(cursor: Cursor): boolean {
  return cursor.at('tql', 'eval') || cursor.at('tql', 'evaluate');
}

/** `TQL EVAL` is a query like any other: one that reads all of a common table expression that it defines. */
export function tqlQuery(statement: string): Query {
  const from = { kind: 'table', path: ['tql'] } as const;
  const query = queryOf({ kind: 'select', items: [{ kind: 'wildcard', qualifier: [] }], from });
  return { ...query, ctes: [{ name: 'tql', definition: statement }] };
}

/** The text of a `TQL EVAL`. It is parsed later as standard SQL, so a MySQL client's strings are respelled now. */
export function takeTqlEval(cursor: Cursor): string {
  if (!cursor.dialect) return cursor.foreignText();
  const start = cursor.offset;
  parseEval(cursor);
  return cursor.textSince(start).trimEnd();
}

export function parseTqlEval(statement: string): Tql {
  return parseEval(new Cursor(statement));
}

function parseEval(cursor: Cursor): Tql {
  cursor.expect('tql');
  cursor.expectOneOf('eval', 'evaluate');
  return parseTql(cursor);
}

function parseTql(cursor: Cursor): Tql {
  const parameters = atParameters(cursor) ? cursor.parenthesized(() => parseExpression(cursor)) : [];
  if (![0, 3, 4].includes(parameters.length)) {
    throw cursor.error('TQL takes (start, end, step) or (start, end, step, lookback)');
  }
  cursor.accept(',');
  const text = cursor.foreignText();
  const alias = ALIAS.exec(text);
  return { parameters, promql: text.slice(0, alias?.index), alias: alias ? new Cursor(alias[1]!).name() : undefined };
}

/** PromQL can open with a parenthesis too, but has no comma directly inside it. */
function atParameters(cursor: Cursor): boolean {
  if (!cursor.at('(')) return false;
  for (let [distance, depth] = [1, 1]; depth > 0 && cursor.peek(distance).kind !== 'end'; distance++) {
    if (cursor.isAt(distance, '(') || cursor.isAt(distance, '{')) depth++;
    else if (cursor.isAt(distance, ')') || cursor.isAt(distance, '}')) depth--;
    else if (cursor.isAt(distance, ',') && depth === 1) return true;
  }
  return false;
}

function explaining(analyze: boolean): StatementParsers[string] {
  return (cursor) => {
    cursor.accept('verbose');
    if (cursor.accept('format')) cursor.expect('text');
    return { kind: 'explainTql', analyze, tql: parseTql(cursor) };
  };
}

export const tqlParsers: StatementParsers = {
  'tql explain': explaining(false),
  'tql analyze': explaining(true),
  tql(cursor) {
    throw cursor.expected('EVAL, EXPLAIN or ANALYZE');
  },
};
