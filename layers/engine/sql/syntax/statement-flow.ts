import { failure } from '../../errors/error.ts';
import type { Expression, Query } from './ast.ts';
import type { Cursor } from './cursor.ts';
import { parseExpression } from './expression.ts';
import { parseQuery, parseQueryText } from './query.ts';
import type { OptionList, Path } from './statement.ts';
import { acceptIfNotExists, parseOption, parseTableName, type StatementParsers } from './statement-parts.ts';
import { oneLine } from './statement-text.ts';

export type FlowStatement =
  | CreateFlow
  | { readonly kind: 'dropFlow'; readonly name: string; readonly ifExists: boolean }
  | { readonly kind: 'commentOnFlow'; readonly name: string; readonly comment: string | undefined }
  | { readonly kind: 'showCreateFlow'; readonly name: string }
  | { readonly kind: 'explainFlow'; readonly name: string };

export interface CreateFlow {
  readonly kind: 'createFlow';
  readonly name: string;
  readonly orReplace: boolean;
  readonly ifNotExists: boolean;
  readonly sink: Path;
  readonly expireAfter?: Expression | undefined;
  readonly evalInterval?: Expression | undefined;
  readonly comment?: string | undefined;
  readonly options: OptionList;
  /** A query, or a `TQL` statement. */
  readonly query: string;
}

export const flowParsers: StatementParsers = {
  'create flow': (cursor) => parseCreateFlow(cursor, false),
  'create or replace flow': (cursor) => parseCreateFlow(cursor, true),
  'drop flow': (cursor) => ({ kind: 'dropFlow', ifExists: cursor.accept('if', 'exists'), name: parseFlowName(cursor) }),
  'comment on flow'(cursor) {
    const name = parseFlowName(cursor);
    cursor.expect('is');
    return {
      kind: 'commentOnFlow',
      name,
      comment: cursor.accept('null') ? undefined : cursor.string('a comment or NULL'),
    };
  },
  'show create flow': (cursor) => ({ kind: 'showCreateFlow', name: parseFlowName(cursor) }),
  'explain flow': (cursor) => ({ kind: 'explainFlow', name: parseFlowName(cursor) }),
};

/** A flow's name is unique across databases, so a qualifier adds nothing to it. */
function parseFlowName(cursor: Cursor): string {
  return parseTableName(cursor, "a flow's name").at(-1)!;
}

function parseCreateFlow(cursor: Cursor, orReplace: boolean): CreateFlow {
  const ifNotExists = acceptIfNotExists(cursor);
  const name = parseFlowName(cursor);
  cursor.expect('sink', 'to');
  let flow: Omit<CreateFlow, 'query'> = {
    kind: 'createFlow',
    name,
    orReplace,
    ifNotExists,
    sink: parseTableName(cursor),
    options: [],
  };
  while (!cursor.accept('as')) {
    if (!flow.expireAfter && cursor.accept('expire', 'after')) flow = { ...flow, expireAfter: parseExpression(cursor) };
    else if (!flow.evalInterval && cursor.accept('eval', 'interval'))
      flow = { ...flow, evalInterval: parseExpression(cursor) };
    else if (flow.comment === undefined && cursor.accept('comment')) flow = { ...flow, comment: parseComment(cursor) };
    else if (cursor.accept('with'))
      flow = { ...flow, options: [...flow.options, ...cursor.parenthesized(() => parseFlowOption(cursor))] };
    else throw cursor.expected('EXPIRE AFTER, EVAL INTERVAL, COMMENT, WITH or AS');
  }
  if (cursor.at('tql')) return { ...flow, query: cursor.foreignText().trim() };
  const start = cursor.offset;
  parseQuery(cursor);
  return { ...flow, query: oneLine(cursor.textSince(start)) };
}

function parseComment(cursor: Cursor): string {
  cursor.accept('=');
  return cursor.string('a comment in quotes');
}

function parseFlowOption(cursor: Cursor): [string, string] {
  if (cursor.isAt(2, '[')) throw failure('InvalidArguments', `The option '${cursor.peek().value}' cannot be a list`);
  return parseOption(cursor);
}

/** A flow's stored text as a query. */
export function parseFlowQuery(text: string): Query {
  return parseQueryText(/^tql\b/i.test(text) ? `WITH tql_result AS (${text}\n) SELECT * FROM tql_result` : text);
}
