import type { Sequences, Table } from '../../catalog/objects.ts';
import { columnById, storedIdOf } from '../../catalog/table.ts';
import type { Executor } from '../../executor/executor.ts';
import { IS_ADDITION, type Snapshot } from '../../storage/contracts.ts';
import type { DataFile } from '../../storage/manifest/data-file.ts';
import type { Manifest } from '../../storage/manifest/state.ts';
import { hull, type TimeRange } from '../../values/time-range.ts';
import type { Windows } from '../analysis/windows.ts';
import { timeName } from './select.ts';

const MAX_BUCKETS = 1024n;

export type Manifests = Pick<Snapshot, 'manifestOf'>;

/** The rows after one point and up to another. */
export interface Span {
  readonly after: Sequences;
  readonly through: Sequences;
}

interface ChangeParts {
  readonly snapshot: Snapshot;
  readonly executor: Executor;
}

/** The table's files for which `keep` holds. */
export function filesOf(
  manifests: Manifests,
  table: Table,
  keep: (file: DataFile, lane: number) => boolean = () => true,
): DataFile[] {
  return table.lanes.flatMap((lane) =>
    (manifests.manifestOf(lane).files.get(storedIdOf(table)) ?? []).filter((file) => keep(file, lane)),
  );
}

export function newFiles(manifests: Manifests, table: Table, { after, through }: Span): DataFile[] {
  return filesOf(
    manifests,
    table,
    (file, lane) => file.maxSequence > (after[lane] ?? 0) && file.minSequence <= through[lane]!,
  );
}

/** At least as many as there are. */
export function countChanges(manifests: Manifests, tables: readonly Table[], { after, through }: Span): number {
  let count = 0;
  for (const table of tables) {
    for (const lane of table.lanes) {
      for (const { rows, minSequence, maxSequence } of manifests.manifestOf(lane).files.get(storedIdOf(table)) ?? []) {
        const numbers = Math.min(maxSequence, through[lane]!) - Math.max(minSequence - 1, after[lane] ?? 0);
        count += Math.max(0, Math.min(rows, numbers));
      }
    }
  }
  return count;
}

export function wasTruncated(manifests: Manifests, table: Table, { after, through }: Span): boolean {
  return table.lanes.some((lane) => {
    const sequence = manifests.manifestOf(lane).truncations.get(storedIdOf(table)) ?? 0;
    return sequence > (after[lane] ?? 0) && sequence <= through[lane]!;
  });
}

export function hasChanged(manifests: Manifests, table: Table, span: Span): boolean {
  return wasTruncated(manifests, table, span) || newFiles(manifests, table, span).length > 0;
}

/** As `hasChanged`, but not for the rows of other logical tables in the same files. */
export async function hasOwnChanges({ snapshot, executor }: ChangeParts, table: Table, span: Span): Promise<boolean> {
  const changed = hasChanged(snapshot, table, span);
  if (!changed || table.physicalTableId === undefined || wasTruncated(snapshot, table, span)) return changed;
  const { sql } = await snapshot.changes({ table, columns: [], ...span });
  const result = await executor.withConnection((connection) => connection.runAndReadAll(`FROM (${sql}) LIMIT 1`));
  return result.currentRowCount > 0;
}

/** The last sequence number of each lane of the tables. */
export function headsOf(tables: readonly Table[], manifestOf: (lane: number) => Manifest): Sequences {
  return Object.fromEntries(
    tables.flatMap(({ lanes }) => lanes).map((lane) => [lane, manifestOf(lane).nextSequence - 1]),
  );
}

/** How far one step reads: to the heads, or to about `maxRows` rows of each lane. */
export function stepEnd(
  manifests: Manifests,
  tables: readonly Table[],
  { after, through }: Span,
  maxRows: number,
): Sequences {
  const ends: Record<number, number> = { ...through };
  for (const table of tables) {
    for (const lane of table.lanes) {
      const read = after[lane] ?? 0;
      const unread = filesOf(manifests, { ...table, lanes: [lane] }, (file) => file.maxSequence > read);
      let left = maxRows;
      for (const { minSequence, maxSequence, rows } of unread.sort((a, b) => a.minSequence - b.minSequence)) {
        const first = Math.max(minSequence, read + 1);
        const count = Math.min(rows, maxSequence - first + 1);
        if (count > left) ends[lane] = Math.min(ends[lane]!, first + Math.max(left, 1) - 1);
        if (count > left) break;
        left -= count;
      }
    }
  }
  return ends;
}

/** Changed rows whose times lie close together. */
export interface Changed {
  readonly time: TimeRange;
  readonly rows: number;
  /** Otherwise they overwrite or delete older rows. */
  readonly added: boolean;
}

export function straddles({ min, max }: TimeRange, cuts: readonly bigint[]): boolean {
  return cuts.some((cut) => min < cut && cut <= max);
}

/** Sums up a table's changes. No `Changed` straddles one of `cuts`. */
export async function summarizeChanges(
  { snapshot, executor }: ChangeParts,
  table: Table,
  span: Span,
  { windows, cuts, folds }: { readonly windows: Windows; readonly cuts: readonly bigint[]; readonly folds: boolean },
): Promise<Changed[]> {
  const files = newFiles(snapshot, table, span);
  if (files.length === 0) return [];
  const changes = await snapshot.changes({ table, columns: [columnById(table, table.timeIndex)], ...span });
  // A fold finds the windows of its rows by itself, so the files' own time ranges are close enough.
  if (folds && changes.wholeFiles && !files.some(({ time }) => straddles(time, cuts)))
    return files.map(({ time, rows }) => ({ time, rows, added: true }));

  const { min, max } = hull(files.map((file) => file.time));
  // A bucket no longer than a window touches only windows in which it has a row.
  const window = windows.around(max);
  const [length, share] = [window.max - window.min + 1n, (max - min) / MAX_BUCKETS];
  const size = length > share ? length : share;
  const time = timeName(table);
  const buckets = [IS_ADDITION, `${time} < 0`, `${time} // ${size}`, ...cuts.map((cut) => `${time} < ${cut}`)];
  const sql = `SELECT ${IS_ADDITION}, min(${time}), max(${time}), count(*) FROM (${changes.sql}) GROUP BY ${buckets.join(', ')}`;
  const result = await executor.withConnection((connection) => connection.runAndReadAll(sql));
  return result.getRows().map(([added, first, last, rows]) => ({
    added: added === true,
    time: { min: first as bigint, max: last as bigint },
    rows: Number(rows),
  }));
}
