import type { PartitionRule, Table } from '../catalog/objects.ts';
import { comparisons } from '../catalog/partitions.ts';
import { columnById } from '../catalog/table.ts';
import { compareValues } from '../values/compare.ts';
import { groupBy } from '../values/group-by.ts';
import { hashText } from '../values/hash.ts';
import { decodeValue } from '../values/value.ts';
import { valueAt } from '../values/vector.ts';
import type { Batch } from './contracts.ts';
import type { DataFile } from './manifest/data-file.ts';

/** Whether partitions have files of their own. They cannot where an overwrite may move a key to another. */
export function storesPartitionsApart(table: Table, append: boolean): boolean {
  const inKey = (id: number) => id === table.timeIndex || table.primaryKey.includes(id);
  const { partitioning } = table;
  if (!partitioning || partitioning.partitions.length < 2) return false;
  return append || partitioning.columns.every(inKey);
}

export function partitionScheme(table: Table): number {
  return hashText(JSON.stringify(table.partitioning?.partitions.map(({ rule }) => rule)), 0);
}

/** The files in groups that share no key, in their order. Files cut by different rules make one group. */
export function groupByPartition(files: readonly DataFile[]): DataFile[][] {
  if (new Set(files.map(({ partition }) => partition?.scheme)).size > 1) return [[...files]];
  return [...groupBy(files, ({ partition }) => partition?.index).values()];
}

/** Tells the partition of each row of `batch`. */
export function partitionFinder(table: Table, batch: Batch): (row: number) => number {
  const compile = (rule: PartitionRule): ((row: number) => boolean) => {
    if (rule.kind !== 'compare') {
      const rules = rule.rules.map(compile);
      return rule.kind === 'and' ? (row) => rules.every((test) => test(row)) : (row) => rules.some((test) => test(row));
    }
    const bound = decodeValue(columnById(table, rule.column).type, rule.value);
    const vector = batch.columns.get(rule.column);
    const holds = comparisons[rule.operator];
    return (row) => holds(compareValues(vector ? valueAt(vector, row) : null, bound));
  };
  const tests = (table.partitioning?.partitions ?? []).map(({ rule }) => compile(rule));
  return (row) =>
    Math.max(
      0,
      tests.findIndex((test) => test(row)),
    );
}
