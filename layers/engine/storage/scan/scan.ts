import type { Column } from '../../catalog/objects.ts';
import type { CatalogState } from '../../catalog/state.ts';
import { columnById, keyColumns, timeUnitOf } from '../../catalog/table.ts';
import { literal } from '../../executor/representation.ts';
import type { Log, Objects } from '../../platform/ports.ts';
import { contains, intersect, overlaps, storableTimes } from '../../values/time-range.ts';
import { type Predicate, type Scan, type ScanRequest, scanColumnName } from '../contracts.ts';
import { expiryCutoff } from '../expiry.ts';
import type { DataFile } from '../manifest/data-file.ts';
import { Operation } from '../operation.ts';
import { FIRST_SEQUENCE_COLUMN, OPERATION_COLUMN, SEQUENCE_COLUMN } from '../parquet/columns.ts';
import { Declined } from '../parquet/decoded.ts';
import { groupByPartition } from '../partitions.ts';
import type { FileCache } from './cache.ts';
import type { DecodedCache } from './decoded-cache.ts';
import { contestedRanges } from './overlap.ts';
import { ownersOf } from './owners.ts';
import { piecesOfScan } from './pieces.ts';
import { narrowTime, Pruner } from './prune.ts';
import { mergedRowsSql, OPERATION, type RowSource, storedRowsSql } from './rows-sql.ts';

export interface ScanContext {
  readonly catalog: CatalogState;
  readonly objects: Objects;
  readonly log: Log;
  readonly now: number;
  /** The table's files, lane by lane. */
  readonly lanes: readonly (readonly DataFile[])[];
  readonly pin: FileCache['pin'];
  readonly decoded: DecodedCache;
}

/** Chooses the files that a request needs, and merges by key only the time ranges in which they can disagree. */
export async function planScan(context: ScanContext, request: ScanRequest): Promise<Scan> {
  const { catalog } = context;
  const table = catalog.physicalTableOf(request.table);
  const owners = ownersOf(catalog, request.table);
  const kept = { min: expiryCutoff(catalog, table, context.now), max: storableTimes(timeUnitOf(table)).max };
  const range = narrowTime(kept, request.predicate, table.timeIndex);

  const predicates: Predicate[] = request.predicate ? [request.predicate] : [];
  if (owners && table !== request.table) {
    predicates.push({ kind: 'compare', column: owners.column.id, operator: '=', value: request.table.id });
  }
  const pruner = new Pruner(context, table, { kind: 'and', predicates });
  const inRange = (file: DataFile) => !file.transient && range.min <= range.max && overlaps(file.time, range);
  const candidates = context.lanes.flatMap((files) => groupByPartition(files.filter(inRange)));
  const streams = await Promise.all(candidates.map((files) => pruner.prune(files)));
  const files = streams.flat();
  const skipsMerge = request.allowRepeats && !files.some((file) => file.hasDeletes);
  const contested = contestedRanges(skipsMerge ? [] : streams.map((stream) => stream.filter((file) => !file.append)))
    .filter((slice) => overlaps(slice, range))
    .map((slice) => intersect(slice, range));
  const isContested = (file: DataFile) => !file.append && contested.some((slice) => overlaps(slice, file.time));

  // A logical table's column may have been added to the physical one later than to itself.
  const stored = (column: Column) => columnById(table, column.id);
  const keys = keyColumns(request.table).map(stored);
  const columns = request.columns.map(stored);
  const merging = files.filter(isContested);
  const calm = files.filter((file) => !isContested(file));
  const partlyCalm = merging.filter((file) => !contested.some((slice) => contains(slice, intersect(file.time, range))));
  const isInside = (file: DataFile) => contains(range, file.time);
  const within = files.every(isInside) ? undefined : [range];

  const time = keys.at(-1)!;
  // Where files overlap, even a bare count may be read as pieces, which need their times.
  const filtered = [...(owners ? [owners.column] : []), ...(within || merging.length > 0 ? [time] : [])];
  const forMerge = [...keys, SEQUENCE_COLUMN, FIRST_SEQUENCE_COLUMN, OPERATION_COLUMN];
  const calmIds = new Set([...columns, ...filtered].map(({ id }) => id));
  const mergeIds = new Set([...calmIds, ...forMerge.map(({ id }) => id)]);
  const { pathOf, bytes } = await context.pin(files, (file) => ({
    columns: isContested(file) ? mergeIds : calmIds,
    mayHold: (group) => pruner.mayHold(file, group),
  }));
  const source = { table, pathOf, owners };

  const names = request.columns.map(scanColumnName).join(', ') || '1';
  const select = (from: RowSource, rows: (from: RowSource) => string, where = '') =>
    from.files.length > 0 ? [`SELECT ${names} FROM (${rows(from)})${where}`] : [];
  const plain = (from: RowSource) => storedRowsSql(from, columns);
  const [mergedSql] = select(
    { ...source, files: merging, within: contested },
    (from) => mergedRowsSql(from, keys, columns),
    ` WHERE ${OPERATION} <> ${Operation.delete}`,
  );
  const selects = [
    // The filter on time costs each row, and only the files at the ends of the range need it.
    ...select({ ...source, files: calm.filter(isInside) }, plain),
    ...select({ ...source, files: calm.filter((file) => !isInside(file)), within }, plain),
    ...select({ ...source, files: partlyCalm, within, outside: contested }, plain),
    ...(mergedSql ? [mergedSql] : []),
  ];
  const all = context.lanes.flat();
  return {
    sql: selects.join(' UNION ALL ') || noRowsSql(request.columns),
    statistics: {
      filesRead: files.length,
      filesSkipped: all.length - files.length,
      rowsRead: files.reduce((sum, file) => sum + file.rows, 0),
      filesMerged: merging.length,
      bytesRead: bytes + pruner.indexBytesRead,
      bytesSkipped: bytesOf(all) - bytes,
    },
    async pieces() {
      if (owners) throw new Declined('the files hold several tables');
      const merge = mergedSql ? { sql: mergedSql, keys, files: merging, partlyCalm, contested } : undefined;
      const mayHold = pruner.mayHold.bind(pruner);
      return piecesOfScan({ cache: context.decoded, columns: [...columns, time], pathOf, mayHold }, range, calm, merge);
    },
  };
}

function noRowsSql(columns: readonly Column[]): string {
  const nulls = columns.map((column) => `${literal(column.type, null)} AS ${scanColumnName(column)}`);
  return `SELECT ${nulls.join(', ') || '1'} WHERE false`;
}

export function bytesOf(files: readonly DataFile[]): number {
  return files.reduce((sum, file) => sum + file.bytes, 0);
}
