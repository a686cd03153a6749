import type { Column } from '../../catalog/objects.ts';
import { intersect, overlaps, type TimeRange } from '../../values/time-range.ts';
import type { DataFile } from '../manifest/data-file.ts';
import { storedAsRead } from '../parquet/columns.ts';
import { Declined, type Decoded, isDecodable } from '../parquet/decoded.ts';
import type { DecodedCache } from './decoded-cache.ts';
import { type RowGroup, rowsOf } from './footer.ts';
import { loadCodecs } from './local-file.ts';
import { mayShareKeys } from './repeats.ts';

/** Stored rows that need no merge, for a caller that reads them without DuckDB. */
export interface Piece {
  readonly rowCount: number;
  /** Only the rows with a time in one of these count. They do not overlap. */
  readonly ranges: readonly TimeRange[];
  /** One of the scan's columns, or the time index. Throws `Declined` for values that only DuckDB reads. */
  column(column: Column): Decoded;
}

/** A scan's rows in two parts. */
export interface Pieces {
  readonly pieces: readonly Piece[];
  /** The rows that are merged by key, if there are any: as `Scan.sql`, and about how many they are at most. */
  readonly merged: { readonly sql: string; readonly rows: number } | undefined;
}

interface PieceSource {
  readonly cache: DecodedCache;
  readonly columns: readonly Column[];
  pathOf(file: DataFile): string;
  mayHold(file: DataFile, group: RowGroup): boolean;
}

/** The part of a scan in which files may disagree. */
interface Merge {
  readonly sql: string;
  /** The tags, and then the time index. */
  readonly keys: readonly Column[];
  readonly files: readonly DataFile[];
  /** Those of the files that also have rows outside `contested`. */
  readonly partlyCalm: readonly DataFile[];
  /** In order. */
  readonly contested: readonly TimeRange[];
}

/** Whether a piece of these files can give the column. */
export function isPlain(column: Column, files: readonly DataFile[]): boolean {
  return isDecodable(column.type) && files.every((file) => storedAsRead(column, file.schemaVersion));
}

/** `calm` are the files that take no part in the merge. */
export async function piecesOfScan(
  source: PieceSource,
  range: TimeRange,
  calm: readonly DataFile[],
  merge: Merge | undefined,
): Promise<Pieces> {
  if (!merge || !(await isNeeded(source, range, merge)))
    return { pieces: await piecesOf(source, [...calm, ...(merge?.files ?? [])], [range]), merged: undefined };
  const { sql, files, partlyCalm, contested } = merge;
  return {
    pieces: [
      ...(await piecesOf(source, calm, [range])),
      ...(await piecesOf(source, partlyCalm, without(range, contested))),
    ],
    merged: { sql, rows: rowsWithin(files, contested) },
  };
}

async function isNeeded(source: PieceSource, range: TimeRange, { keys, files, contested }: Merge): Promise<boolean> {
  if (files.some(({ conflicts }) => conflicts && overlaps(conflicts, range))) return true;
  if (!keys.every((key) => isPlain(key, files))) return true;
  return mayShareKeys(await piecesOf(source, files, contested), keys.slice(0, -1), keys.at(-1)!);
}

/** A piece for each row group that may matter. */
async function piecesOf(
  source: PieceSource,
  files: readonly DataFile[],
  within: readonly TimeRange[],
): Promise<Piece[]> {
  const { cache, columns } = source;
  if (!columns.every((column) => isPlain(column, files))) throw new Declined('a column has another type, or had one');
  await loadCodecs(files.flatMap((file) => cache.rowGroups(source.pathOf(file))[0] ?? []));
  return files.flatMap((file) => {
    const path = source.pathOf(file);
    const ranges = within.filter((range) => overlaps(range, file.time));
    return cache
      .rowGroups(path)
      .filter((group) => source.mayHold(file, group))
      .map((group) => ({
        rowCount: rowsOf(group),
        ranges,
        column: (column: Column) => cache.column(path, group, column),
      }));
  });
}

/** `holes` are in order, and within `range`. */
function without(range: TimeRange, holes: readonly TimeRange[]): TimeRange[] {
  const starts = [range.min, ...holes.map(({ max }) => max + 1n)];
  const ends = [...holes.map(({ min }) => min - 1n), range.max];
  return starts.map((min, index) => ({ min, max: ends[index]! })).filter(({ min, max }) => min <= max);
}

/** How many of the files' rows lie in `ranges`, if they are spread evenly over time. */
function rowsWithin(files: readonly DataFile[], ranges: readonly TimeRange[]): number {
  const length = ({ min, max }: TimeRange) => Number(max - min) + 1;
  const shareOf = ({ time }: DataFile) =>
    ranges.reduce((sum, range) => sum + Math.max(0, length(intersect(range, time))), 0) / length(time);
  return files.reduce((sum, file) => sum + file.rows * shareOf(file), 0);
}
