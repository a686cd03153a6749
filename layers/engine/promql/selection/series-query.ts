import type { DuckDBDataChunk } from '@duckdb/node-api';
import type Bindings from '@duckdb/node-bindings';
import { scanColumnName } from '../../storage/contracts.ts';
import { FIELD_LABEL, type Labels, labelsOf, METRIC_NAME, withLabel } from '../labels.ts';
import { labelSql, type Rows } from './rows.ts';
import type { Samples } from './time-order.ts';

/**
 * A query with one row a series: its table, its counts of rows and of each field's values, its tags, and
 * then `more`. Samples come as lists in that row, because DuckDB hands over only 2,048 rows at a time, and
 * with a row for each sample those hand-overs cost more than the scan.
 */
export function seriesSql(rows: Rows, more: readonly string[], condition: string): string {
  const outputs = [
    `any_value(${rows.tableId})`,
    'count(*)',
    ...rows.fields.map((field) => `count(${scanColumnName(field)})`),
    ...rows.tags.map((tag) => `any_value(${labelSql(tag)})`),
    ...more,
  ];
  return `SELECT ${outputs.join(', ')} ${rows.from}${condition} GROUP BY ${rows.seriesId}`;
}

/** Each field's times and values. A sole field's nulls are left in, which `hasNulls` then reports. */
export function sampleLists({ fields, time }: Rows): string[] {
  return fields.map(scanColumnName).flatMap((field) => {
    const filter = fields.length > 1 ? ` FILTER (WHERE ${field} IS NOT NULL)` : '';
    return [`list(${time})${filter}`, `list(CAST(${field} AS DOUBLE))${filter}`];
  });
}

interface ListedSeries {
  readonly labels: Labels;
  readonly row: number;
  readonly field: number;
}

export function* seriesIn({ metrics, fields, tags }: Rows, chunk: DuckDBDataChunk): Generator<ListedSeries> {
  const names = new Map(metrics.map(({ table }) => [table.id, table.name]));
  const cell = (column: number, row: number) => chunk.getColumnVector(column).getItem(row);
  for (let row = 0, { rowCount } = chunk; row < rowCount; row++) {
    const pairs = tags.map(
      ({ name }, index) => [name, (cell(2 + fields.length + index, row) ?? '') as string] as const,
    );
    const labels = labelsOf([...pairs, [METRIC_NAME, names.get(cell(0, row) as number)!]]);
    for (const [field, { name }] of fields.entries()) {
      if (cell(2 + field, row) === 0n) continue;
      yield { labels: fields.length > 1 ? withLabel(labels, FIELD_LABEL, name) : labels, row, field };
    }
  }
}

/** Whether any field is null in any of the rows that the chunk's series were made of. */
export function hasNulls({ fields }: Rows, chunk: DuckDBDataChunk): boolean {
  const rowCounts = chunk.getColumnValues(1);
  return fields.some((_, field) => chunk.getColumnValues(2 + field).some((count, row) => count !== rowCounts[row]));
}

/** Copies the lists of `sampleLists` out of DuckDB's memory as bytes, which keeps the bits of each NaN. */
export function samplesIn(
  duckdb: typeof Bindings,
  { fields, tags }: Rows,
  { chunk, rowCount }: DuckDBDataChunk,
): (row: number, field: number) => Samples {
  const lists = Array.from({ length: 2 * fields.length }, (_, index) => {
    const vector = duckdb.data_chunk_get_vector(chunk, 2 + fields.length + tags.length + index);
    const size = duckdb.list_vector_get_size(vector);
    const items = new Uint8Array(
      size > 0 ? duckdb.vector_get_data(duckdb.list_vector_get_child(vector), 8 * size) : [],
    );
    // An offset and a length of 64 bits each, whose upper halves are zero.
    const places = new Uint32Array(new Uint8Array(duckdb.vector_get_data(vector, 16 * rowCount)).buffer);
    return (row: number) => new Float64Array(items.buffer, 8 * places[4 * row]!, places[4 * row + 2]!);
  });
  return (row, field) => ({ times: lists[2 * field]!(row), values: lists[2 * field + 1]!(row) });
}
