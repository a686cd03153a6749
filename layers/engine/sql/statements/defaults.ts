import type { ColumnSpec } from '../../catalog/columns.ts';
import type { Column, ColumnDefault } from '../../catalog/objects.ts';
import { failure } from '../../errors/error.ts';
import { conversion } from '../../values/cast.ts';
import { type DataType, type NamedType, typeName } from '../../values/data-type.ts';
import { UTC } from '../../values/time-zone.ts';
import { decodeValue, encodeValue, type Value } from '../../values/value.ts';
import { isLiteral } from '../binder/literal.ts';
import type { Expression } from '../syntax/ast.ts';
import type { ColumnDefinition } from '../syntax/statement.ts';
import { constantText, evaluate, literalOf } from './constants.ts';
import type { StatementContext } from './statement-table.ts';

const NOW_FUNCTIONS = new Set(['now', 'current_timestamp']);

export async function columnSpecOf(definition: ColumnDefinition, context: StatementContext): Promise<ColumnSpec> {
  const { name, type, nullable, comment, indexes } = definition;
  const fallback = definition.default && (await defaultOf(definition.default, definition, context));
  return { name, type, nullable, comment, indexes, default: fallback };
}

/** A constant is worked out now, in the session's time zone, since ingest applies defaults without SQL. */
export async function defaultOf(
  expression: Expression,
  column: NamedType,
  context: StatementContext,
): Promise<ColumnDefault> {
  if (expression.kind === 'call' && NOW_FUNCTIONS.has(expression.name) && expression.args.length === 0) {
    return { kind: 'now', text: `${expression.name}()` };
  }
  if (!isConstant(expression)) {
    throw failure(
      'InvalidArguments',
      `The default of "${column.name}" has to be a constant, now() or current_timestamp()`,
    );
  }
  const literal = literalOf(expression, column, context.zone);
  return constantDefault(
    column.type,
    literal === undefined ? (await evaluate([expression], column.type, context))[0]! : literal,
  );
}

function isConstant(expression: Expression): boolean {
  switch (expression.kind) {
    case 'unary':
    case 'cast':
      return isConstant(expression.operand);
    case 'binary':
      return isConstant(expression.left) && isConstant(expression.right);
    case 'interval':
      return isConstant(expression.amount);
    case 'call':
      return expression.name === 'parse_json' && expression.args.every(isConstant);
    default:
      return isLiteral(expression);
  }
}

function constantDefault(type: DataType, value: Value): ColumnDefault {
  if (value === null) return { kind: 'value', text: 'NULL', value };
  return { kind: 'value', text: constantText(type, value), value: encodeValue(value) };
}

/** The column's default once it has the type `type`. */
export function convertedDefault(column: Column, type: DataType): ColumnDefault | undefined {
  const fallback = column.default;
  if (fallback?.kind !== 'value' || fallback.value === null) return fallback;
  const value = conversion(column.type, type, UTC)?.(decodeValue(column.type, fallback.value));
  if (value !== undefined) return constantDefault(type, value);
  throw failure(
    'InvalidArguments',
    `The default of "${column.name}", ${fallback.text}, does not convert to ${typeName(type)}; DROP DEFAULT first`,
  );
}
