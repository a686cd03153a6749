import type { Column, Table } from '../catalog/objects.ts';
import { roleOf, timeUnitOf } from '../catalog/table.ts';
import { excerpt } from '../errors/excerpt.ts';
import { NANOS_PER, sameType, typeName, types } from '../values/data-type.ts';
import { floorDivide, storableTimes } from '../values/time-range.ts';
import { type FixedVector, firstNull, lengthOf, type Vector, valuesOf, vectorOf } from '../values/vector.ts';
import { losslessConversion } from './lossless.ts';
import { type NamedBatch, type NamedColumn, refusal, rowOf } from './named-batch.ts';

/** A table's column, and what a request sent for it, in its type. */
export interface FittedColumn {
  readonly column: Column;
  readonly isTag: boolean;
  /** On separate rows. */
  readonly parts: Pick<NamedColumn, 'vector' | 'rows'>[];
}

/** Told of each row that does not fit. If it returns, the result is of no use but the other rows are checked. */
export type Refuse = (row: number, reason: string, mistypedField?: string) => void;

function throwing(batch: NamedBatch): Refuse {
  return (row, reason) => {
    throw refusal(batch, row, reason);
  };
}

/** `table` has a column for each name. Refuses each value, or missing value, that it cannot take. */
export function fitColumns(table: Table, batch: NamedBatch, refuse = throwing(batch)): FittedColumn[] {
  const byName = new Map(table.columns.map((column) => [column.name, column]));
  const fitted = new Map<Column, FittedColumn>();
  for (const sent of batch.columns) {
    const column = byName.get(sent.name)!;
    const role = roleOf(table, column);
    if (role !== sent.role && !(role === 'tag' && sent.inferred)) {
      const its = role === 'time' ? 'the time index' : `a ${role}`;
      const advice =
        role === 'time' && sent.inferred ? ', or read the time from it with custom_time_index or a pipeline' : '';
      const reason = `${excerpt(sent.name)} is ${its} of ${excerpt(table.name)}, so it cannot also be a ${sent.role}; give the ${sent.role} another name${advice}`;
      for (let index = 0; index < lengthOf(sent.vector); index++) refuse(rowOf(sent, index), reason);
      continue;
    }
    if (!fitted.has(column)) fitted.set(column, { column, isTag: role === 'tag', parts: [] });
    fitted.get(column)!.parts.push({ vector: inColumnType(column, sent, batch, refuse), rows: sent.rows });
  }
  for (const column of table.columns) {
    if (column.nullable || column.id === table.timeIndex) continue;
    checkNotNull(column, fitted.get(column)?.parts ?? [], batch, refuse);
  }
  return [...fitted.values()];
}

function inColumnType({ type }: Column, sent: NamedColumn, batch: NamedBatch, refuse: Refuse): Vector {
  const { vector, role } = sent;
  if (sameType(vector.type, type)) return vector;
  // A format that has JSON values of its own means a string as a string, whatever it spells.
  const convert =
    sent.inferred && type.kind === 'json' ? undefined : losslessConversion(vector.type, type, role === 'tag');
  const values = valuesOf(vector).map((value, index) => {
    const converted = value === null ? null : convert?.(value);
    if (converted !== undefined) return converted;
    const subject = `the ${role} ${excerpt(sent.name)} of ${excerpt(batch.table)} has the type ${typeName(type)}`;
    const shown = `${typeName(vector.type)} value ${typeof value === 'string' ? excerpt(value) : value}`;
    const reason = `${subject}, which cannot hold the ${shown}${convert ? ' exactly' : ''}`;
    refuse(rowOf(sent, index), `${reason}; send a value of that type, or use another name`, sent.name);
    return null;
  });
  return vectorOf(type, values);
}

function checkNotNull(column: Column, parts: FittedColumn['parts'], batch: NamedBatch, refuse: Refuse): void {
  const count = parts.reduce((sum, { vector }) => sum + lengthOf(vector), 0);
  if ((column.default || count === batch.times.length) && parts.every(({ vector }) => firstNull(vector) < 0)) return;
  const filled = new Uint8Array(batch.times.length).fill(column.default ? 1 : 0);
  for (const part of parts) {
    valuesOf(part.vector).forEach((value, index) => {
      filled[rowOf(part, index)] = value === null ? 0 : 1;
    });
  }
  const reason = `the column ${excerpt(column.name)} of ${excerpt(batch.table)} is NOT NULL; send a value for it`;
  for (let row = filled.indexOf(0); row >= 0; row = filled.indexOf(0, row + 1)) refuse(row, reason);
}

/** The batch's times in the table's unit. A coarser unit rounds them towards the past. */
export function fitTimes(
  table: Table,
  batch: NamedBatch,
  refuse = throwing(batch),
): FixedVector & { readonly values: BigInt64Array } {
  const { times, timeUnit } = batch;
  const unit = timeUnitOf(table);
  const [from, to] = [NANOS_PER[timeUnit], NANOS_PER[unit]];
  const max = (storableTimes(unit).max * to) / from;
  const min = -max;
  for (let row = 0; row < times.length; row++) {
    if (times[row]! >= min && times[row]! <= max) continue;
    const reason = `the time ${times[row]}, in ${timeUnit}s, is outside what the ${unit} time index of ${excerpt(table.name)} can hold`;
    refuse(row, `${reason}; check the precision`);
  }
  const type = types.timestamp(unit);
  if (from === to) return { layout: 'fixed', type, values: times };
  const factor = from > to ? from / to : to / from;
  const values = from > to ? times.map((time) => time * factor) : times.map((time) => floorDivide(time, factor));
  return { layout: 'fixed', type, values };
}
