import type { Table } from '../catalog/objects.ts';
import type { TableWrite } from '../storage/contracts.ts';
import { defaultValue } from '../storage/write/complete.ts';
import { concatVectors, lengthOf, takeRows, type Vector, valuesOf, vectorOf } from '../values/vector.ts';
import { type FittedColumn, fitColumns, fitTimes } from './fit.ts';
import { type NamedBatch, rowOf } from './named-batch.ts';
import { groupRows, type RowGroups } from './row-groups.ts';

/**
 * The writes that store `batch` in `table`, which has a column for each of its names. Throws, naming the
 * row, for what does not fit. `now`, in epoch milliseconds, is for defaults.
 */
export function toTableWrites(table: Table, batch: NamedBatch, now: number): TableWrite[] {
  const columns = fitColumns(table, batch);
  const times = fitTimes(table, batch);
  const put = (rowCount: number, vectors: Map<number, Vector>): TableWrite => ({
    kind: 'put',
    table,
    batch: { rowCount, columns: vectors },
  });
  if (columns.every(isWhole)) {
    const vectors = new Map(columns.map(({ column, parts }) => [column.id, parts[0]!.vector]));
    return [put(batch.times.length, vectors.set(table.timeIndex, times))];
  }
  const groups = groupRows(columns, times.values);
  const vectors = groups.members.map((rows) => new Map([[table.timeIndex, takeRows(times, rows)]]));
  for (const fitted of columns) {
    for (const [group, vector] of spread(fitted, groups, now)) vectors[group]!.set(fitted.column.id, vector);
  }
  return groups.members.map((rows, group) => put(rows.length, vectors[group]!));
}

function isWhole({ parts }: FittedColumn): boolean {
  return parts[0]!.rows === undefined;
}

/** The column's vector for each group in which it has a value. The group's other rows take its default. */
function* spread({ column, parts }: FittedColumn, groups: RowGroups, now: number): Generator<[number, Vector]> {
  const { type } = column;
  const source = concatVectors(type, [
    vectorOf(type, [defaultValue(column, now)]),
    ...parts.map(({ vector }) => vector),
  ]);
  // Each pick is an index into `source`, and starts as that of the default.
  const picks = new Map<number, Int32Array>();
  let next = 1;
  for (const part of parts) {
    for (let index = 0, length = lengthOf(part.vector); index < length; index++) {
      const row = rowOf(part, index);
      const group = groups.groupOf[row]!;
      let pick = picks.get(group);
      if (!pick) {
        pick = new Int32Array(groups.members[group]!.length);
        picks.set(group, pick);
      }
      pick[groups.placeOf[row]!] = next++;
    }
  }
  for (const [group, pick] of picks) {
    const vector = takeRows(source, pick);
    // Groups that shared one dictionary would each be stored with all of it.
    yield [group, vector.layout === 'dictionary' && picks.size > 1 ? vectorOf(type, valuesOf(vector)) : vector];
  }
}
