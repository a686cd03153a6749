import { failure, MillraceError } from '../../errors/error.ts';
import { parseByteaText } from '../../values/bytea-text.ts';
import { conversion, isNumeric } from '../../values/cast.ts';
import { type DataType, isFloat, type NamedType, sameType } from '../../values/data-type.ts';
import { timestampText } from '../../values/time-text.ts';
import { type TimeZone, UTC } from '../../values/time-zone.ts';
import type { Value } from '../../values/value.ts';
import { valueText } from '../../values/value-text.ts';
import { valuesOf } from '../../values/vector.ts';
import { isLiteral, literalValue } from '../binder/literal.ts';
import { type Expression, queryOf } from '../syntax/ast.ts';
import { runQuery } from './querying.ts';
import type { StatementContext } from './statement-table.ts';

/** The value that a literal gives the column, or undefined if `expression` is no literal. */
export function literalOf(expression: Expression, column: NamedType, zone: TimeZone): Value | undefined {
  if (!isLiteral(expression)) return undefined;
  try {
    return literalValue(expression, column.type, zone);
  } catch (error) {
    // Users read the innermost reason alone, so the column's name has to join it.
    throw error instanceof MillraceError ? failure(error.status, `Column "${column.name}": ${error.message}`) : error;
  }
}

/** As `literalOf`, and a parameter counts as the literal for its value. */
export function cellValue(cell: Expression, column: NamedType, context: StatementContext): Value | undefined {
  if (cell.kind === 'string' && column.type.kind === 'binary' && context.session.postgres)
    return parseByteaText(cell.value);
  const given = cell.kind === 'parameter' ? context.parameters?.[cell.index] : undefined;
  if (!given || given === 'unknown') return literalOf(cell, column, context.zone);
  const { type, value } = given;
  if (value === null || sameType(type, column.type)) return value;
  if (type.kind === 'string') return literalOf({ kind: 'string', value: value as string }, column, context.zone);
  if (isNumeric(type) && (typeof value === 'bigint' || Number.isFinite(value))) {
    return literalOf({ kind: 'number', text: valueText(type, value, UTC) }, column, context.zone);
  }
  return conversion(type, column.type, context.zone)?.(value);
}

/** Keeps each query small enough to plan quickly. */
const EXPRESSIONS_PER_QUERY = 2000;

export async function evaluate(
  expressions: readonly Expression[],
  type: DataType,
  context: StatementContext,
): Promise<Value[]> {
  const values: Value[] = [];
  for (let start = 0; start < expressions.length; start += EXPRESSIONS_PER_QUERY) {
    const rows = expressions
      .slice(start, start + EXPRESSIONS_PER_QUERY)
      .map((expression) => [{ kind: 'cast', operand: expression, type, lenient: false } as const]);
    const { batches, close } = await runQuery(queryOf({ kind: 'values', rows }), context);
    for await (const { vectors } of batches) values.push(...valuesOf(vectors[0]!));
    await close();
  }
  return values;
}

/** A default or a partition bound as `DESC` shows it, the same in every time zone. */
export function constantText(type: DataType, value: NonNullable<Value>): string {
  if (type.kind === 'timestamp') return `${timestampText(value as bigint, type.unit, UTC, ' ')}+0000`;
  return isFloat(type) ? valueText(type, (value as number) + 0, UTC).replace(/\.0$/, '') : valueText(type, value, UTC);
}
