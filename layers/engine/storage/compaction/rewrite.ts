import type { DuckDBConnection } from '@duckdb/node-api';
import type { Table } from '../../catalog/objects.ts';
import { keyColumns } from '../../catalog/table.ts';
import { pathLiteral } from '../../executor/executor.ts';
import { sortTags } from '../bounds.ts';
import { scanColumnName } from '../contracts.ts';
import { Operation } from '../operation.ts';
import { FILE_FORMAT } from '../parquet/columns.ts';
import { toStored } from '../parquet/stored-sql.ts';
import { contestedRanges } from '../scan/overlap.ts';
import { FIRST_SEQUENCE, mergedRowsSql, OPERATION, type RowSource, SEQUENCE, storedRowsSql } from '../scan/rows-sql.ts';
import { fileColumns, layoutOptions } from './layout.ts';
import { keptTimes, type Merge, mayDropDeletes } from './plan.ts';
import { mayRepeatKeys } from './repeats.ts';

/** Writes what the merge's inputs come to as one sorted Parquet file, under today's schema. */
export async function rewrite(
  connection: DuckDBConnection,
  source: Pick<RowSource, 'table' | 'pathOf' | 'owners'>,
  merge: Merge,
  cutoff: bigint,
  path: string,
): Promise<void> {
  const { table } = source;
  const { inputs: files } = merge;
  const { min, max } = keptTimes(table, merge, cutoff);
  const overlapping = files[0]!.append ? [] : contestedRanges([files]);
  const repeats = overlapping.length > 0 && (await mayRepeatKeys(connection, { ...source, files }));
  const contested = repeats ? overlapping : [];
  const names = [...table.columns.map(scanColumnName), SEQUENCE, FIRST_SEQUENCE, OPERATION].join(', ');
  const parts = [storedRowsSql({ ...source, files, outside: contested }, table.columns)];
  if (contested.length > 0)
    parts.push(mergedRowsSql({ ...source, files, within: contested }, keyColumns(table), table.columns));

  const time = scanColumnName({ id: table.timeIndex });
  const conditions = [`${time} BETWEEN ${min} AND ${max}`];
  if (mayDropDeletes(merge)) conditions.push(`${OPERATION} <> ${Operation.delete}`);

  const outputs = outputColumns(table);
  const order = [...sortTags(table).map(scanColumnName), time, SEQUENCE].map((name) => `rows.${name} NULLS FIRST`);
  const options = [
    'PARQUET_VERSION v2',
    'COMPRESSION zstd',
    ...(await layoutOptions(connection, { ...source, files })),
  ];
  await connection.run(`
    COPY (
      SELECT ${outputs.map(({ sql, name }) => `${sql} AS ${name}`).join(', ')}
      FROM (${parts.map((part) => `SELECT ${names} FROM (${part})`).join(' UNION ALL ')}) AS rows
      WHERE ${conditions.join(' AND ')}
      ORDER BY ${order.join(', ')}
    ) TO ${pathLiteral(path)} (
      FORMAT parquet, ${options.join(', ')},
      FIELD_IDS {${outputs.map(({ id, name }) => `${name}: ${id}`).join(', ')}},
      KV_METADATA {${FILE_FORMAT.key}: '${FILE_FORMAT.value}'}
    )`);
}

function outputColumns(table: Table): { id: number; name: string; sql: string }[] {
  return fileColumns(table).map(({ id, name, type }, index) => ({
    id,
    name: `"${name.replaceAll('"', '""')}"`,
    sql: index < table.columns.length ? toStored(type, `rows.${scanColumnName({ id })}`) : `rows.${name}`,
  }));
}
