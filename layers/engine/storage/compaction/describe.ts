import type { DuckDBConnection } from '@duckdb/node-api';
import type { Table } from '../../catalog/objects.ts';
import type { Value } from '../../values/value.ts';
import { boundedColumns, boundsOf } from '../bounds.ts';
import { scanColumnName } from '../contracts.ts';
import { IndexBuilder, indexSpecsOf } from '../indexes/build.ts';
import type { DataFile, IndexFilter } from '../manifest/data-file.ts';
import { Operation } from '../operation.ts';
import type { Pack } from '../pack.ts';
import { OPERATION, type RowSource, storedRowsSql } from '../scan/rows-sql.ts';

/** What the manifest says of the rows that compaction wrote. */
export type RowsDescription = Pick<DataFile, 'rows' | 'time' | 'hasPatches' | 'hasDeletes' | 'conflicts' | 'bounds'>;

/** Undefined if there are no rows. */
export async function describeRows(
  connection: DuckDBConnection,
  source: RowSource,
): Promise<RowsDescription | undefined> {
  const { table } = source;
  const time = scanColumnName({ id: table.timeIndex });
  const deletes = `FILTER (WHERE ${OPERATION} = ${Operation.delete})`;
  const bounded = boundedColumns(table);
  const measures = [
    `count(*), min(${time}), max(${time}), min(${time}) ${deletes}, max(${time}) ${deletes}`,
    `bool_or(${OPERATION} = ${Operation.patch})`,
    ...bounded.map(scanColumnName).map((name) => `min(${name}), max(${name})`),
  ];
  const result = await connection.runAndReadAll(
    `SELECT ${measures.join(', ')} FROM (${storedRowsSql(source, table.columns)})`,
  );
  const [rows, min, max, firstDelete, lastDelete, patches, ...extremes] = result.getRows()[0] as Value[];
  if (rows === 0n) return undefined;
  return {
    rows: Number(rows),
    time: { min: min as bigint, max: max as bigint },
    hasPatches: patches === true || undefined,
    hasDeletes: firstDelete !== null || undefined,
    conflicts: firstDelete === null ? undefined : { min: firstDelete as bigint, max: lastDelete as bigint },
    bounds: bounded.flatMap((column, index) => boundsOf(column, extremes[2 * index]!, extremes[2 * index + 1]!)),
  };
}

/** Builds the table's filters for the rows of `source` into `pack`. */
export async function buildIndexes(connection: DuckDBConnection, source: RowSource & { table: Table }, pack: Pack) {
  const filters: IndexFilter[] = [];
  for (const spec of indexSpecsOf(source.table)) {
    const builder = new IndexBuilder(spec);
    // As bytes, since the driver drops a byte-order mark from the start of a text.
    const name = scanColumnName(spec.column);
    const text = spec.column.type.kind === 'string';
    // Not streamed: the driver ends a stream that fails as if it were complete, and the filter would lack keys.
    const result = await connection.run(
      `SELECT ${text ? `encode(${name})` : name} FROM (SELECT DISTINCT ${name} FROM (${storedRowsSql(source, [spec.column])}))
       WHERE ${name} IS NOT NULL`,
    );
    for await (const chunk of result) {
      const values = chunk.getColumnValues(0);
      builder.add(
        text
          ? values.map((blob) => Buffer.from((blob as { bytes: Uint8Array }).bytes).toString())
          : (values as Value[]),
      );
    }
    filters.push(builder.finish(pack.add));
  }
  return filters;
}
