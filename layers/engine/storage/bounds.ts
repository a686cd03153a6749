import type { Column, Table } from '../catalog/objects.ts';
import { columnById, findColumn, SERIES_ID_COLUMN, TABLE_ID_COLUMN } from '../catalog/table.ts';
import { compareValues } from '../values/compare.ts';
import { type DataType, isInteger } from '../values/data-type.ts';
import { encodeValue, type Value } from '../values/value.ts';
import type { Vector } from '../values/vector.ts';
import type { ColumnBounds } from './manifest/data-file.ts';

// Every reader holds the bounds of every file, so only a few columns have them.
const MAX_TAGS = 4;
const MAX_FIELDS = 4;
const MAX_TEXT_LENGTH = 48;

/** The tags in the order in which compaction sorts by them. A metric's rows are kept together. */
export function sortTags(table: Table): Column[] {
  const tags = table.primaryKey.map((id) => columnById(table, id));
  const tableId = table.engine === 'metric' ? findColumn(table, TABLE_ID_COLUMN) : undefined;
  if (!tableId) return tags;
  return [tableId, ...tags.filter((tag) => tag !== tableId && tag.name !== SERIES_ID_COLUMN)];
}

/** The columns whose least and greatest values the manifest keeps for each file. */
export function boundedColumns(table: Table): Column[] {
  const isNumber = (type: DataType) => isInteger(type) || type.kind === 'float64' || type.kind === 'timestamp';
  const others = table.columns.filter(({ id }) => id !== table.timeIndex && !table.primaryKey.includes(id));
  const columns = new Set([
    ...(table.partitioning?.columns ?? []).map((id) => columnById(table, id)),
    ...sortTags(table).slice(0, MAX_TAGS),
    ...others.filter(({ type }) => isNumber(type)).slice(0, MAX_FIELDS),
  ]);
  return [...columns].filter(({ id, type }) => id !== table.timeIndex && (isNumber(type) || type.kind === 'string'));
}

/** Empty where the column is null throughout. */
export function boundsOf(column: Column, min: Value, max: Value): ColumnBounds[] {
  if (min === null || max === null) return [];
  const [low, high] = [encodeValue(min), encodeValue(max)];
  // A prefix still sorts at or before the value, if it does not end in half a character.
  const prefix = low.slice(0, MAX_TEXT_LENGTH).replace(/[\ud800-\udbff]$/, '');
  return [high.length > MAX_TEXT_LENGTH ? [column.id, prefix] : [column.id, prefix, high]];
}

/** The least and greatest value. A dictionary's unused entries count too. */
export function extremesOf(vector: Vector): [min: Value, max: Value] {
  if (vector.layout === 'dictionary') {
    let [min, max]: Value[] = [vector.entries[0] ?? null, vector.entries[0] ?? null];
    for (const entry of vector.entries) {
      if (compareValues(entry, min!) < 0) min = entry;
      else if (compareValues(entry, max!) > 0) max = entry;
    }
    return [min!, max!];
  }
  const { values, valid } = vector;
  let least = valid ? valid.indexOf(1) : 0;
  if (least < 0) return [null, null];
  let greatest = least;
  const floats = values instanceof Float64Array;
  for (let row = least; row < values.length; row++) {
    if (valid?.[row] === 0) continue;
    // NaN sorts last, but compares false with everything.
    if (floats && Number.isNaN(values[row])) return [Number.NEGATIVE_INFINITY, Number.NaN];
    if (values[row]! < values[least]!) least = row;
    else if (values[row]! > values[greatest]!) greatest = row;
  }
  return [values[least]!, values[greatest]!];
}
