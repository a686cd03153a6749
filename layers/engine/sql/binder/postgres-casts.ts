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
