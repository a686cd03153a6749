import type { Column } from '../../catalog/objects.ts';
import { Declined, MAX_MAGNITUDE, type Numbers, type Texts } from '../parquet/decoded.ts';
import { SeriesFinder } from '../series/finder.ts';
import { RowOrder } from '../series/row-order.ts';
import type { Piece } from './pieces.ts';

/** These bound the time for which the search holds this thread. */
const MAX_ROWS_SEEN = 4_000_000;
const MAX_ROWS_COMPARED = 200_000;

/**
 * False only if no two rows in the pieces' ranges have one key. Recent files nearly always overlap in time, since
 * each sender is at its own point, and seldom share a key. Seeing that costs a tenth of DuckDB's merge.
 */
export function mayShareKeys(pieces: readonly Piece[], tags: readonly Column[], time: Column): boolean {
  if (pieces.reduce((sum, { rowCount }) => sum + rowCount, 0) > MAX_ROWS_SEEN) return true;
  if (tags.some(({ type }) => type.kind !== 'string')) return true;
  try {
    const { parts, times } = rowsInRanges(pieces, time);
    const finder = new SeriesFinder(times.length);
    const addTag = (tag: Column) =>
      finder.addTag(
        parts.map(({ piece, rows }) => {
          const column = piece.column(tag) as Texts;
          return { ...column, codes: rows.map((row) => column.codes[row]!) };
        }),
      );
    // Rows that differ in one tag differ in their keys, and the first tag is often enough.
    tags.slice(0, 1).forEach(addTag);
    if (!hasRepeat(finder, times)) return false;
    tags.slice(1).forEach(addTag);
    return hasRepeat(finder, times);
  } catch (error) {
    if (error instanceof Declined) return true;
    throw error;
  }
}

/** The rows, and all their times as offsets from one origin. */
function rowsInRanges(pieces: readonly Piece[], time: Column) {
  const times: number[] = [];
  let origin: bigint | undefined;
  const parts = pieces.map((piece) => {
    const { base, values } = piece.column(time) as Numbers;
    origin ??= base;
    const shift = Number(base - origin);
    if (Math.abs(shift) > MAX_MAGNITUDE) throw new Declined('times lie too far apart');
    const rows: number[] = [];
    for (const { min, max } of piece.ranges) {
      const [least, greatest] = [Number(min - base), Number(max - base)];
      for (let row = 0; row < values.length; row++)
        if (values[row]! >= least && values[row]! <= greatest) rows.push(row);
    }
    for (const row of rows) times.push(values[row]! + shift);
    if (times.length > MAX_ROWS_COMPARED) throw new Declined('too many rows overlap');
    return { piece, rows: new Int32Array(rows) };
  });
  return { parts: parts.filter(({ rows }) => rows.length > 0), times };
}

function hasRepeat(finder: SeriesFinder, times: readonly number[]): boolean {
  const order = new RowOrder(finder.series.slice(), finder.all());
  const placed = new Float64Array(times.length);
  for (let row = 0; row < times.length; row++) placed[order.places[row]!] = times[row]!;
  return !order.sortByTime(placed);
}
