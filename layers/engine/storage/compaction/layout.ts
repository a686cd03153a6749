import type { DuckDBConnection } from '@duckdb/node-api';
import type { Column, Table } from '../../catalog/objects.ts';
import { columnById, roleOf } from '../../catalog/table.ts';
import { type DataType, isInteger, types } from '../../values/data-type.ts';
import { scanColumnName } from '../contracts.ts';
import { FIRST_SEQUENCE_COLUMN, OPERATION_COLUMN, SEQUENCE_COLUMN } from '../parquet/columns.ts';
import { type RowSource, storedRowsSql } from '../scan/rows-sql.ts';

/** A quarter of DuckDB's own size: one series is read by reading its row group. */
export const SERIES_GROUP_ROWS = 32_768;
/** Series differ in length, so some row groups hold more of them than the average. */
const SERIES_MARGIN = 1.5;
const MAX_SMALL_DICTIONARY = 1024;

const OWN_COLUMNS = [
  { ...SEQUENCE_COLUMN, type: types.int64 },
  { ...FIRST_SEQUENCE_COLUMN, type: types.int64 },
  { ...OPERATION_COLUMN, type: types.int8 },
];

/**
 * The table's columns and then Millrace's own, under their real names for other readers; Millrace reads by
 * field id. DuckDB cannot write two names that differ only in case, so the later one gets its id appended.
 */
export function fileColumns(table: Table): { id: number; name: string; type: DataType }[] {
  const taken = new Set<string>(OWN_COLUMNS.map(({ name }) => name));
  const nameOf = (column: Column) => {
    let name = column.name.replace(/\p{C}/gu, '_') || '_';
    while (taken.has(name.toLowerCase())) name += `_${column.id}`;
    taken.add(name.toLowerCase());
    return name;
  };
  return [
    ...table.columns.map((column) => ({ id: column.id, name: nameOf(column), type: column.type })),
    ...OWN_COLUMNS,
  ];
}

/** The options of `COPY` that decide how the rows of `source` are cut and encoded. */
export async function layoutOptions(connection: DuckDBConnection, source: RowSource): Promise<string[]> {
  const { table, files } = source;
  const rows = files.reduce((sum, file) => sum + file.rows, 0);
  // The metric engine's table has so many columns that more row groups would make its footer large.
  const bySeries = table.primaryKey.length > 0 && table.engine !== 'metric' && rows > SERIES_GROUP_ROWS;
  const options = bySeries ? [`ROW_GROUP_SIZE ${SERIES_GROUP_ROWS}`] : [];
  if (await mixesEqualFloats(connection, source)) return [...options, 'DICTIONARY_SIZE_LIMIT 0'];
  const fields = table.columns.filter((column) => roleOf(table, column) === 'field');
  if (!bySeries || !fields.every(({ type }) => isInteger(type) || type.kind === 'boolean')) return options;
  // Integers in time order are smaller as deltas than in a dictionary, which texts and floats are not. DuckDB has
  // one limit on dictionaries for all columns, so here it is set just above what the tags need.
  const limit = Math.ceil((SERIES_MARGIN * SERIES_GROUP_ROWS * (await seriesIn(connection, source))) / rows) + 2;
  return limit > MAX_SMALL_DICTIONARY ? options : [...options, `DICTIONARY_SIZE_LIMIT ${limit}`];
}

/** An estimate. */
async function seriesIn(connection: DuckDBConnection, source: RowSource): Promise<number> {
  const tags = source.table.primaryKey.map((id) => columnById(source.table, id));
  const result = await connection.runAndReadAll(
    `SELECT approx_count_distinct(hash(${tags.map(scanColumnName).join(', ')})) FROM (${storedRowsSql(source, tags)})`,
  );
  return Number(result.getRows()[0]![0]);
}

/** DuckDB's dictionaries keep one zero and one NaN for all, and Prometheus's staleness marker is a NaN. */
async function mixesEqualFloats(connection: DuckDBConnection, source: RowSource): Promise<boolean> {
  const doubles = source.table.columns.filter(({ type }) => type.kind === 'float64');
  if (doubles.length === 0) return false;
  const names = doubles.map(scanColumnName);
  const bits = (name: string) => `CASE WHEN isnan(${name}) THEN CAST(CAST(${name} AS BIT) AS BIGINT) END`;
  const mixes = (name: string) =>
    `min(${bits(name)}) <> max(${bits(name)}) OR bool_or(${name} = 0 AND signbit(${name}))`;
  const result = await connection.runAndReadAll(`
    SELECT ${names.map(mixes).join(', ')}
    FROM (${storedRowsSql(source, doubles)})`);
  return result.getRows()[0]!.includes(true);
}
