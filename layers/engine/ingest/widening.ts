import { changeColumnType } from '../catalog/alter-columns.ts';
import type { Column, Table, WiderKind } from '../catalog/objects.ts';
import { staysExactAs } from '../storage/write/widening-guard.ts';
import { isNumeric } from '../values/cast.ts';
import { type DataType, isFloat, sameType, types } from '../values/data-type.ts';
import { groupBy } from '../values/group-by.ts';
import { valuesOf } from '../values/vector.ts';
import { losslessConversion } from './lossless.ts';
import type { NamedBatch, NamedColumn } from './named-batch.ts';

const WIDER_KINDS: readonly WiderKind[] = ['float64', 'uint64'];

/** Where several types hold a new column's numbers: one fraction suggests that more will follow. */
const PREFERRED: readonly DataType['kind'][] = ['float64', 'int64', 'uint64', 'decimal'];

function holdsNumbers({ vector: { type } }: NamedColumn): boolean {
  return isNumeric(type);
}

function holdsAll(type: DataType, parts: readonly NamedColumn[]): boolean {
  return parts.every(({ vector }) => {
    if (sameType(vector.type, type)) return true;
    const convert = losslessConversion(vector.type, type, false);
    return valuesOf(vector).every((value) => value === null || convert?.(value) !== undefined);
  });
}

/** For a new column: the type of the first part, or of another if that holds all the numbers. */
export function inferredType(parts: readonly NamedColumn[]): Pick<Column, 'type' | 'widenableTo'> {
  const first = parts[0]!;
  const numbers = holdsNumbers(first) ? parts.filter(holdsNumbers) : [];
  const sent = PREFERRED.flatMap((kind) => numbers.find(({ vector }) => vector.type.kind === kind)?.vector ?? []);
  const vector = sent.find(({ type }) => holdsAll(type, numbers)) ?? first.vector;
  if (vector.type.kind !== 'int64' || first.role === 'tag') return { type: vector.type };
  return { type: vector.type, widenableTo: WIDER_KINDS.filter((kind) => staysExactAs(kind, vector)) };
}

/** `table` itself, unless a column has to be widened for the batch's numbers and all its rows stay exact. */
export function widenedTable(table: Table, batch: Pick<NamedBatch, 'columns'>): Table {
  const numbers = batch.columns.filter((sent) => sent.inferred && holdsNumbers(sent));
  if (numbers.length === 0) return table;
  const byName = groupBy(numbers, ({ name }) => name);
  const columns = table.columns.map((column) => {
    const { id, name, type, widenableTo } = column;
    const parts = byName.get(name);
    if (!widenableTo || !parts || table.partitioning?.columns.includes(id) || holdsAll(type, parts)) return column;
    // A fraction does not fit UInt64, and an integer past 2^63 belongs there even if a float happens to hold it.
    const wanted = parts.some(({ vector }) => isFloat(vector.type)) ? 'float64' : 'uint64';
    if (!widenableTo.includes(wanted) || !holdsAll(types[wanted], parts)) return column;
    // Each is changed on its own, so that together they take one schema version and one pass.
    return changeColumnType({ ...table, columns: [column] }, name, types[wanted], undefined).columns[0]!;
  });
  const isSame = columns.every((column, index) => column === table.columns[index]);
  return isSame ? table : { ...table, columns, schemaVersion: table.schemaVersion + 1 };
}
