import type { WalPosition } from '../../platform/ports.ts';
import type { Coverage } from './coverage.ts';
import type { StoredFile } from './data-file.ts';
import type { FlowProgress } from './progress.ts';

/** Write ids that mark a record as a repeat, if it reaches the WAL by `until`. */
export interface RememberedIds {
  readonly until: number;
  readonly ids: readonly string[];
}

/** A WAL record that could not be flushed, and the object that keeps its bytes. */
export interface SetAsideRecord {
  readonly object: string;
  readonly reason: string;
  readonly at: number;
  /** Set on a bundle, whose object lists records that no longer fit here: how many there are in all. */
  readonly holds?: number | undefined;
}

/** Stored as JSON, so a change here is a change of the journal's format. */
export type ManifestEntry = FlushEntry | FlowEntry | FlowsEntry | ReplaceEntry | FenceEntry | CollectEntry;

/** New rows. Each truncation takes a sequence number, and then the files take theirs. */
export interface RowsEntry {
  readonly at: number;
  /** These tables lose their files before `files` are added. */
  readonly truncated: readonly number[];
  readonly files: readonly StoredFile[];
}

export interface FlowEntry extends RowsEntry {
  readonly kind: 'flow';
  readonly flowId: number;
  readonly progress: FlowProgress | undefined;
  /** The files whose rows `files` repeat or overwrite. */
  readonly replaced?: readonly (readonly [tableId: number, fileId: string])[] | undefined;
}

/** Steps of several flows, in order. */
export interface FlowsEntry {
  readonly kind: 'flows';
  readonly entries: readonly FlowEntry[];
}

export interface FlushEntry extends RowsEntry {
  readonly kind: 'flush';
  readonly walPosition: WalPosition;
  /** When the last record reached the WAL. Write ids age by this, so a flush that is late forgets none. */
  readonly arrivedAt: number;
  readonly writeIds: readonly RememberedIds[];
  /** The objects that are no longer needed: of large records, and of set-aside ones that were replayed or discarded. */
  readonly payloads: readonly string[];
  readonly setAside: readonly SetAsideRecord[];
  /** The set-aside objects that leave the list for a bundle in `setAside`. */
  readonly bundled?: readonly string[] | undefined;
  readonly coverage?: Coverage | undefined;
}

/** Compaction, expiry, or the end of a dropped table. It changes no answer. */
export interface ReplaceEntry {
  readonly kind: 'replace';
  readonly at: number;
  readonly tableId: number;
  readonly removed: readonly string[];
  readonly files: readonly StoredFile[];
}

/** Starts a new epoch. No attempt that began in an earlier one may commit after it. */
export interface FenceEntry {
  readonly kind: 'fence';
}

export interface CollectEntry {
  readonly kind: 'collect';
  /** The garbage of every removal up to this one has been dealt with. */
  readonly through: number;
  /** Set where the store was also searched for orphans. */
  readonly searchedAt?: number | undefined;
  /** Dropped tables whose truncations, and ended flows whose progress, nothing reads any more. */
  readonly forgotten?: { readonly tables: readonly number[]; readonly flows: readonly number[] } | undefined;
}

/** The tables whose files `entry` has to see, as it removes some. Adding a file reads none. */
export function tablesReadBy(entry: ManifestEntry): readonly number[] {
  switch (entry.kind) {
    case 'flush':
      return entry.truncated;
    case 'flows':
      return entry.entries.flatMap(tablesReadBy);
    case 'flow':
      return [...entry.truncated, ...(entry.replaced ?? []).map(([tableId]) => tableId)];
    case 'replace':
      return [entry.tableId];
    default:
      return [];
  }
}
