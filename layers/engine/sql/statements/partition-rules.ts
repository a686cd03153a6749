import { requireColumn } from '../../catalog/columns.ts';
import type { Comparison, PartitionRule, Table } from '../../catalog/objects.ts';
import { mapRuleColumns, type PartitioningSpec } from '../../catalog/partitions.ts';
import { columnById } from '../../catalog/table.ts';
import { failure } from '../../errors/error.ts';
import type { NamedType } from '../../values/data-type.ts';
import type { TimeZone } from '../../values/time-zone.ts';
import { encodeValue } from '../../values/value.ts';
import { MIRRORED } from '../plan/predicates.ts';
import type { Expression } from '../syntax/ast.ts';
import { Cursor } from '../syntax/cursor.ts';
import { atReservedWord } from '../syntax/keywords.ts';
import type { PartitionClause, Repartition } from '../syntax/statement.ts';
import { constantLiteral, isBareWord, quotedName } from '../system/spelling.ts';
import { constantText, literalOf } from './constants.ts';

type Partition = PartitioningSpec['partitions'][number];

export function partitioningSpecOf(
  clause: PartitionClause,
  available: readonly NamedType[],
  zone: TimeZone,
): PartitioningSpec {
  const columns = clause.columns.map((name) => {
    const column = available.find((candidate) => candidate.name === name);
    if (column) return column;
    throw failure('InvalidArguments', `PARTITION ON COLUMNS names "${name}", which is not a column of the table`);
  });
  return { columns: clause.columns, partitions: clause.rules.map((rule) => partitionOf(rule, columns, zone)) };
}

export function partitioningSpecOfTable(table: Table): PartitioningSpec | undefined {
  const { partitioning } = table;
  if (!partitioning) return undefined;
  const columns = partitioning.columns.map((id) => columnById(table, id).name);
  return { columns, partitions: partitionsOver(table, columns) };
}

function partitionsOver(table: Table, columns: readonly string[]): Partition[] {
  const placeOf = (id: number) => {
    const { name } = columnById(table, id);
    if (!columns.includes(name))
      throw failure('InvalidArguments', `ON COLUMNS has to keep the partition column "${name}"`);
    return columns.indexOf(name);
  };
  return (table.partitioning?.partitions ?? []).map(({ text, rule }) => ({
    text,
    rule: mapRuleColumns(rule, placeOf),
  }));
}

/** The table's partitions once some are split or merged. */
export function repartitioned(table: Table, change: Repartition, zone: TimeZone): PartitioningSpec {
  if ((change.from.length === 0) !== (table.partitioning === undefined)) {
    const advice = table.partitioning
      ? 'has partitions; use SPLIT PARTITION or MERGE PARTITION'
      : 'has no partitions; use PARTITION ON COLUMNS';
    throw failure('InvalidArguments', `Table "${table.name}" ${advice}`);
  }
  const names = change.columns ?? partitioningSpecOfTable(table)!.columns;
  const columns = names.map((name) => requireColumn(table, name));
  const read = (rules: readonly Expression[]) => rules.map((rule) => partitionOf(rule, columns, zone));
  const existing = partitionsOver(table, names);
  const replaced = read(change.from).map(({ text }) => {
    const partition = existing.find((candidate) => candidate.text === text);
    if (!partition) throw failure('InvalidArguments', `Table "${table.name}" has no partition (${text})`);
    return partition;
  });
  const added = change.into ? read(change.into) : [joined('or', replaced)];
  const partitions = existing.flatMap((partition) =>
    partition === replaced[0] ? added : replaced.includes(partition) ? [] : partition,
  );
  return { columns: names, partitions: existing.length > 0 ? partitions : added };
}

function joined(kind: 'and' | 'or', parts: readonly Partition[]): Partition {
  const texts = parts.map(({ text, rule }) => (kind === 'and' && rule.kind === 'or' ? `(${text})` : text));
  return { text: texts.join(` ${kind.toUpperCase()} `), rule: { kind, rules: parts.map(({ rule }) => rule) } };
}

function partitionOf(rule: Expression, columns: readonly NamedType[], zone: TimeZone): Partition {
  if (rule.kind === 'logical')
    return joined(
      rule.operator,
      rule.operands.map((operand) => partitionOf(operand, columns, zone)),
    );
  if (rule.kind === 'binary' && Object.hasOwn(MIRRORED, rule.operator)) {
    const operator = rule.operator as Comparison;
    const isColumn = (side: Expression) =>
      side.kind === 'column' && columns.some(({ name }) => name === side.path.join('.'));
    if (isColumn(rule.left)) return comparisonOf(rule.left, operator, rule.right, columns, zone);
    if (isColumn(rule.right)) return comparisonOf(rule.right, MIRRORED[operator], rule.left, columns, zone);
  }
  throw invalidRule();
}

function comparisonOf(
  side: Expression,
  operator: Comparison,
  bound: Expression,
  columns: readonly NamedType[],
  zone: TimeZone,
): Partition {
  const place = columns.findIndex(({ name }) => side.kind === 'column' && name === side.path.join('.'));
  const column = columns[place]!;
  const written: Expression =
    bound.kind === 'column' && bound.doubleQuoted ? { kind: 'string', value: bound.path[0]! } : bound;
  const value = literalOf(written, column, zone);
  if (value === undefined || value === null || Number.isNaN(value)) throw invalidRule();
  const rule: PartitionRule = { kind: 'compare', column: place, operator, value: encodeValue(value) };
  const literal = constantLiteral(column.type, constantText(column.type, value));
  return { text: `${isPlainName(column.name) ? column.name : quotedName(column.name)} ${operator} ${literal}`, rule };
}

function isPlainName(name: string): boolean {
  const special = /^(null|true|false|interval|localtimestamp|session_user|current_.*)$/;
  return isBareWord(name) && !special.test(name) && !atReservedWord(new Cursor(name));
}

function invalidRule(): Error {
  return failure('InvalidArguments', 'A partition rule compares partition columns with literals, joined by AND and OR');
}
