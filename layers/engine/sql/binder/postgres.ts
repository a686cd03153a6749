import { parseByteaText } from '../../values/bytea-text.ts';
import { type DataType, types } from '../../values/data-type.ts';
import { constant, type Expression } from '../plan/expression.ts';
import type * as ast from '../syntax/ast.ts';

/**
 * Drivers such as psycopg2 write their parameters into the statement, as text with a cast. In a PostgreSQL
 * session that text has to mean what it does there: a time keeps its microseconds, and `\x00` is a byte.
 */
export function postgresCast(operand: Expression, { type, isUnsized }: ast.Cast): [Expression, DataType] {
  if (operand.kind !== 'constant' || operand.type.kind !== 'string' || operand.value === null) return [operand, type];
  if (type.kind === 'binary') return [constant(type, parseByteaText(operand.value as string)), type];
  return [operand, isUnsized && type.kind === 'timestamp' ? types.timestamp('microsecond') : type];
}

/** Drivers look for the columns of `oid::int` and `version()` under PostgreSQL's names. Others keep upstream's. */
export function postgresName(node: ast.Expression): string | undefined {
  if (node.kind === 'cast')
    return node.operand.kind === 'column' ? node.operand.path.at(-1) : postgresName(node.operand);
  return node.kind === 'call' && node.args.length === 0 && !node.star && !node.over ? node.name : undefined;
}
