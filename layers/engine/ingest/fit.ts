import type { Column, Table } from '../catalog/objects.ts';
import { roleOf, timeUnitOf } from '../catalog/table.ts';
import { NANOS_PER, sameType, typeName, types } from '../values/data-type.ts';
import { floorDivide, storableTimes } from '../values/time-range.ts';
import { type FixedVector, firstNull, lengthOf, type Vector, valuesOf, vectorOf } from '../values/vector.ts';
import { losslessConversion } from './lossless.ts';
import { excerpt, type NamedBatch, type NamedColumn, refusal, rowOf } from './named-batch.ts';

/** A table's column, and what a request sent for it, in its type. */
export interface FittedColumn {
  readonly column: Column;
  readonly isTag: boolean;
  /** On separate rows. */
  readonly parts: Pick<NamedColumn, 'vector' | 'rows'>[];
}

/** `table` has a column for each name. Throws for the first value, or missing value, that it cannot take. */
export function fitColumns(table: Table, batch: NamedBatch): FittedColumn[] {
  const byName = new Map(table.columns.map((column) => [column.name, column]));
  const fitted = new Map<Column, FittedColumn>();
  for (const sent of batch.columns) {
    const column = byName.get(sent.name)!;
    checkRole(table, column, sent, batch);
    if (!fitted.has(column)) fitted.set(column, { column, isTag: sent.role === 'tag', parts: [] });
    fitted.get(column)!.parts.push({ vector: inColumnType(column, sent, batch), rows: sent.rows });
  }
  for (const column of table.columns) {
    if (!column.nullable && column.id !== table.timeIndex) checkNotNull(column, fitted.get(column)?.parts ?? [], batch);
  }
  return [...fitted.values()];
}

function checkRole(table: Table, column: Column, sent: NamedColumn, batch: NamedBatch): void {
  const role = roleOf(table, column);
  if (role === sent.role) return;
  const its = role === 'time' ? 'the time index' : `a ${role}`;
  throw refusal(
    batch,
    rowOf(sent, 0),
    `${excerpt(sent.name)} is ${its} of ${excerpt(table.name)}, so it cannot also be a ${sent.role}; give the ${sent.role} another name`,
  );
}

function inColumnType({ type }: Column, sent: NamedColumn, batch: NamedBatch): Vector {
  const { vector, role } = sent;
  if (sameType(vector.type, type)) return vector;
  const convert = losslessConversion(vector.type, type, role === 'tag');
  const values = valuesOf(vector).map((value, index) => {
    const converted = value === null ? null : convert?.(value);
    if (converted !== undefined) return converted;
    const subject = `the ${role} ${excerpt(sent.name)} of ${excerpt(batch.table)} has the type ${typeName(type)}`;
    const shown = `${typeName(vector.type)} value ${typeof value === 'string' ? excerpt(value) : value}`;
    const reason = `${subject}, which cannot hold the ${shown}${convert ? ' exactly' : ''}`;
    throw refusal(batch, rowOf(sent, index), `${reason}; send a value of that type, or use another name`);
  });
  return vectorOf(type, values);
}

function checkNotNull(column: Column, parts: FittedColumn['parts'], batch: NamedBatch): void {
  const refuse = (row: number) =>
    refusal(
      batch,
      row,
      `the column ${excerpt(column.name)} of ${excerpt(batch.table)} is NOT NULL; send a value for it`,
    );
  let count = 0;
  for (const part of parts) {
    const index = firstNull(part.vector);
    if (index >= 0) throw refuse(rowOf(part, index));
    count += lengthOf(part.vector);
  }
  if (column.default || count === batch.times.length) return;
  const sent = new Uint8Array(batch.times.length);
  for (const part of parts) for (const row of part.rows ?? []) sent[row] = 1;
  throw refuse(sent.indexOf(0));
}

/** The batch's times in the table's unit. A coarser unit rounds them towards the past. */
export function fitTimes(table: Table, batch: NamedBatch): FixedVector & { readonly values: BigInt64Array } {
  const { times, timeUnit } = batch;
  const unit = timeUnitOf(table);
  const [from, to] = [NANOS_PER[timeUnit], NANOS_PER[unit]];
  const max = (storableTimes(unit).max * to) / from;
  const min = -max;
  for (let row = 0; row < times.length; row++) {
    if (times[row]! >= min && times[row]! <= max) continue;
    const reason = `the time ${times[row]}, in ${timeUnit}s, is outside what the ${unit} time index of ${excerpt(table.name)} can hold`;
    throw refusal(batch, row, `${reason}; check the precision`);
  }
  const type = types.timestamp(unit);
  if (from === to) return { layout: 'fixed', type, values: times };
  const factor = from > to ? from / to : to / from;
  const values = from > to ? times.map((time) => time * factor) : times.map((time) => floorDivide(time, factor));
  return { layout: 'fixed', type, values };
}
