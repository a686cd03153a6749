import type { Column, Table } from '../../catalog/objects.ts';
import { failure } from '../../errors/error.ts';
import { sameType, typeName } from '../../values/data-type.ts';
import { convertTime, floorDivide, storableTimes } from '../../values/time-range.ts';
import { decodeValue, type Value } from '../../values/value.ts';
import { constantVector, firstNull, lengthOf, type Vector } from '../../values/vector.ts';
import { timesOf } from '../batch.ts';
import type { Batch } from '../contracts.ts';

/** What a row that leaves `column` out holds, if it is written at `now`. */
export function defaultValue({ default: rule, type }: Column, now: number): Value {
  if (rule?.kind !== 'now') return rule?.value == null ? null : decodeValue(type, rule.value);
  if (type.kind === 'timestamp') return convertTime(BigInt(now), 'millisecond', type.unit);
  return Number(floorDivide(BigInt(now), 86_400_000n));
}

/** The given columns of `batch`, checked, with defaults for those left out. One that is all null stays out. */
export function completeBatch(table: Table, columns: readonly Column[], batch: Batch, now: number): Batch {
  const vectors = new Map<number, Vector>();
  for (const column of columns) {
    let vector = batch.columns.get(column.id);
    if (!vector) {
      const value = defaultValue(column, now);
      if (value === null && column.nullable) continue;
      vector = constantVector(column.type, value, batch.rowCount);
    }
    check(table, column, vector, batch.rowCount);
    vectors.set(column.id, vector);
  }
  return { rowCount: batch.rowCount, columns: vectors };
}

function check(table: Table, column: Column, vector: Vector, rowCount: number): void {
  const place = `Column "${column.name}" of table "${table.name}"`;
  if (!sameType(vector.type, column.type) || lengthOf(vector) !== rowCount) {
    throw failure('Internal', `${place} was given ${lengthOf(vector)} of ${rowCount} rows as ${typeName(vector.type)}`);
  }
  const nullRow = column.nullable && column.id !== table.timeIndex ? -1 : firstNull(vector);
  if (nullRow >= 0)
    throw failure('InvalidArguments', `${place} is NOT NULL, but row ${nullRow + 1} has no value for it`);
  if (column.type.kind !== 'timestamp' || vector.layout !== 'fixed') return;
  const { min, max } = storableTimes(column.type.unit);
  const times = timesOf(vector);
  for (let row = 0; row < rowCount; row++) {
    if ((times[row]! < min || times[row]! > max) && vector.valid?.[row] !== 0) {
      const range = `${column.type.unit}s from ${min} to ${max}`;
      throw failure('InvalidArguments', `${place} holds ${range}, but row ${row + 1} has ${times[row]}`);
    }
  }
}
