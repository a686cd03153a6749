import { failure } from '../../errors/error.ts';
import type { Callback } from '../../executor/callbacks.ts';
import { literal } from '../../executor/representation.ts';
import type { Interval } from '../../values/value.ts';
import {
  type Aggregate,
  type Call,
  type Column,
  type Constant,
  contains,
  type Expression,
  type Ordering,
  operandsOf,
  type Subquery,
  type Window,
} from './expression.ts';
import { allParts, type Sql } from './sql.ts';

/** Longer SQL than this is computed once, however often a function's body mentions it. */
const MAX_REPEATED_LENGTH = 2000;

/** What the SQL of an expression refers to. */
export interface References {
  column(column: Column): string;
  subquery(subquery: Subquery): string;
  /** See `Execution.callSql`. */
  callback(callback: Callback, args: string, varying: string): string;
}

export function expressionSql(expression: Expression, references: References): string {
  switch (expression.kind) {
    case 'column':
      return references.column(expression);
    case 'constant':
      return constantSql(expression);
    case 'call':
      return callSql(expression, references);
    case 'aggregate':
      return aggregateSql(expression, references);
    case 'subquery': {
      const args = [...expression.args.map((arg) => expressionSql(arg, references)), references.subquery(expression)];
      return fill(expression.body, { argument: (index) => args[index]! });
    }
  }
}

function constantSql({ type, value }: Constant): string {
  if (type.kind === 'interval' && value !== null && (value as Interval).nanos % 1000n !== 0n) {
    throw failure(
      'Unsupported',
      'An interval that is carried in rows holds whole microseconds; add a finer one to a timestamp directly',
    );
  }
  return literal(type, value);
}

/** What goes into the holes of a body. */
interface Filling {
  argument(index: number): string;
  native?(name: string, args: string, overSet?: true): string;
  callback?(callback: Callback, args: string, isInsideNative: boolean): string;
}

function fill(body: Sql, filling: Filling, isInsideNative = false): string {
  let text = '';
  for (const part of body.parts) {
    if (typeof part === 'string') text += part;
    else if (part.kind === 'argument') text += filling.argument(part.index);
    else {
      const args = part.args.map((arg) => fill(arg, filling, isInsideNative || part.kind === 'native')).join(', ');
      text +=
        part.kind === 'native'
          ? filling.native!(part.name, args, part.overSet)
          : filling.callback!(part.callback, args, isInsideNative);
    }
  }
  return text;
}

function firstColumn(expressions: readonly Expression[]): Column | undefined {
  for (const expression of expressions) {
    const column = expression.kind === 'column' ? expression : firstColumn(operandsOf(expression));
    if (column) return column;
  }
  return undefined;
}

function rowSql(args: readonly Expression[], references: References, called: Callback): string {
  const column = firstColumn(args);
  if (column) return references.column(column);
  return called.startChunk ? 'random()' : 'NULL';
}

function callSql({ args, body }: Call, references: References): string {
  const uses = args.map(() => 0);
  for (const part of allParts(body)) if (typeof part === 'object' && part.kind === 'argument') uses[part.index]!++;
  const texts = args.map((arg, index) => (uses[index] ? expressionSql(arg, references) : ''));
  const callback: Filling['callback'] = (called, text) =>
    references.callback(called, text, rowSql(args, references, called));
  // Repeating SQL doubles its length at each level of nesting, and would draw a random number twice.
  const isShared = (arg: Expression, index: number) =>
    uses[index]! > 1 &&
    arg.kind !== 'constant' &&
    (texts[index]!.length > MAX_REPEATED_LENGTH ||
      contains(arg, (node) => node.kind === 'call' && node.volatile === true));
  if (!args.some(isShared)) return fill(body, { argument: (index) => texts[index]!, callback });
  // DuckDB allows no subquery in the body of a lambda.
  const isPassed = args.map((arg, index) => isShared(arg, index) || contains(arg, (node) => node.kind === 'subquery'));
  const fields = texts.flatMap((text, index) => (isPassed[index] && text ? [`a${index}: ${text}`] : []));
  const inner = fill(body, { argument: (index) => (isPassed[index] ? `shared.a${index}` : texts[index]!), callback });
  return `list_transform([{${fields.join(', ')}}], lambda shared: ${inner})[1]`;
}

function aggregateSql(aggregate: Aggregate, references: References): string {
  const { distinct, orderBy = [], filter, over, ignoreNulls } = aggregate;
  const inside = `${orderSql(orderBy, references)}${ignoreNulls ? ' IGNORE NULLS' : ''}`;
  const after =
    (filter ? ` FILTER (WHERE ${expressionSql(filter, references)})` : '') + (over ? windowSql(over, references) : '');
  return fill(aggregate.body, {
    argument: (index) => expressionSql(aggregate.args[index]!, references),
    native: (name, args, overSet) =>
      `${name}(${distinct || overSet ? 'DISTINCT ' : ''}${args}${overSet ? '' : inside})${after}`,
    callback: (called, args, isInsideNative) =>
      references.callback(
        called,
        args,
        isInsideNative ? rowSql(aggregate.args, references, called) : `count(*)${after}`,
      ),
  });
}

function windowSql({ partitionBy, orderBy, frame }: Window, references: References): string {
  const keys = partitionBy.map((key) => expressionSql(key, references)).join(', ');
  return ` OVER (${keys && `PARTITION BY ${keys}`}${orderSql(orderBy, references)} ${frame})`;
}

export function orderSql(orderBy: readonly Ordering[], references: References): string {
  const keys = orderBy.map(
    ({ expression, descending, nullsFirst }) =>
      `${expressionSql(expression, references)} ${descending ? 'DESC' : 'ASC'} NULLS ${nullsFirst ? 'FIRST' : 'LAST'}`,
  );
  return keys.length === 0 ? '' : ` ORDER BY ${keys.join(', ')}`;
}
