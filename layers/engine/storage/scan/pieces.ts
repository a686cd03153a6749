import type { Column } from '../../catalog/objects.ts';
import { intersect, overlaps, type TimeRange } from '../../values/time-range.ts';
import type { DataFile } from '../manifest/data-file.ts';
import { storedAsRead } from '../parquet/columns.ts';
import { Declined, type Decoded, isDecodable } from '../parquet/decoded.ts';
import type { DecodedCache } from './decoded-cache.ts';
import { type RowGroup, rowsOf } from './footer.ts';
import { loadCodecs } from './local-file.ts';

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

export interface PieceSource {
  readonly cache: DecodedCache;
  readonly columns: readonly Column[];
  rangesOf(file: DataFile): readonly TimeRange[];
  pathOf(file: DataFile): string;
  mayHold(file: DataFile, group: RowGroup): boolean;
}

/** Whether a piece of these files can give the column. */
export function isPlain(column: Column, files: readonly DataFile[]): boolean {
  return isDecodable(column.type) && files.every((file) => storedAsRead(column, file.schemaVersion));
}

/** A piece for each row group that may matter. */
export async function piecesOf(files: readonly DataFile[], source: PieceSource): Promise<Piece[]> {
  const { cache, columns } = source;
  if (!columns.every((column) => isPlain(column, files))) throw new Declined('a column has another type, or had one');
  await loadCodecs(files.flatMap((file) => cache.rowGroups(source.pathOf(file))[0] ?? []));
  return files.flatMap((file) => {
    const path = source.pathOf(file);
    const ranges = source.rangesOf(file).filter((range) => overlaps(range, file.time));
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
export function without(range: TimeRange, holes: readonly TimeRange[]): TimeRange[] {
  const starts = [range.min, ...holes.map(({ max }) => max + 1n)];
  const ends = [...holes.map(({ min }) => min - 1n), range.max];
  return starts.map((min, index) => ({ min, max: ends[index]! })).filter(({ min, max }) => min <= max);
}

/** How many of the files' rows lie in `ranges`, if they are spread evenly over time. */
export function rowsWithin(files: readonly DataFile[], ranges: readonly TimeRange[]): number {
  const length = ({ min, max }: TimeRange) => Number(max - min) + 1;
  const shareOf = ({ time }: DataFile) =>
    ranges.reduce((sum, range) => sum + Math.max(0, length(intersect(range, time))), 0) / length(time);
  return files.reduce((sum, file) => sum + file.rows * shareOf(file), 0);
}
