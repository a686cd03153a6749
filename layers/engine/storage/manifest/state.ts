import { failure } from '../../errors/error.ts';
import type { StateMachine } from '../../journal/journaled-state.ts';
import type { WalPosition } from '../../platform/ports.ts';
import type { Coverage } from './coverage.ts';
import { type DataFile, fileId, loadFile, objectsOf, type StoredFile } from './data-file.ts';
import type { FlowProgress } from './progress.ts';
import { type SavedFiles, TableFiles } from './table-files.ts';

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

export type ManifestEntry = FlushEntry | FlowEntry | FlowsEntry | ReplaceEntry | FenceEntry | CollectEntry;

/** New rows. Each truncation takes a sequence number, and then the files take theirs. */
interface RowsEntry {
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

/** An object that lost a file, or a payload that was flushed. Other files may still live in it. */
export interface Garbage {
  /** The value of `Manifest.removals` that no longer holds the file. */
  readonly removal: number;
  readonly at: number;
}

/** One lane at one version. */
export interface Manifest {
  readonly walPosition: WalPosition | undefined;
  readonly nextSequence: number;
  /** The live files by table id. */
  readonly files: TableFiles;
  /** The sequence number of each table's last truncation. */
  readonly truncations: ReadonlyMap<number, number>;
  /** By flow id. */
  readonly flows: ReadonlyMap<number, FlowProgress>;
  readonly writeIds: readonly RememberedIds[];
  readonly setAside: readonly SetAsideRecord[];
  /** Absent where the WAL keeps a record until it is flushed. */
  readonly coverage?: Coverage | undefined;
  readonly epoch: number;
  /** Counts the entries that made garbage. */
  readonly removals: number;
  readonly garbage: ReadonlyMap<string, Garbage>;
  readonly searchedAt: number;
}

type Maps = 'files' | 'garbage' | 'truncations' | 'flows';

export interface SavedManifest extends Omit<Manifest, Maps> {
  readonly truncations: readonly (readonly [number, number])[];
  readonly flows: readonly (readonly [number, FlowProgress])[];
  readonly files: SavedFiles;
  readonly garbage: readonly (readonly [string, Garbage])[];
}

export const manifestMachine: StateMachine<Manifest, ManifestEntry, SavedManifest> = {
  initial: {
    walPosition: undefined,
    nextSequence: 1,
    files: new TableFiles(),
    truncations: new Map(),
    flows: new Map(),
    writeIds: [],
    setAside: [],
    epoch: 0,
    removals: 0,
    garbage: new Map(),
    searchedAt: 0,
  },
  fold(manifest, entries) {
    const draft: Draft = {
      ...manifest,
      files: manifest.files.copy(),
      garbage: new Map(manifest.garbage),
      flows: new Map(manifest.flows),
    };
    for (const entry of entries) apply(draft, entry);
    return draft;
  },
  save: (manifest) => ({
    ...manifest,
    files: manifest.files.save(),
    garbage: [...manifest.garbage],
    truncations: [...manifest.truncations],
    flows: [...manifest.flows],
  }),
  restore: (saved) => ({
    ...saved,
    files: TableFiles.restore(saved.files),
    garbage: new Map(saved.garbage),
    truncations: new Map(saved.truncations),
    flows: new Map(saved.flows),
  }),
};

type Draft = { -readonly [K in keyof Omit<Manifest, 'garbage' | 'flows'>]: Manifest[K] } & {
  garbage: Map<string, Garbage>;
  flows: Map<number, FlowProgress>;
};

function apply(draft: Draft, entry: ManifestEntry): void {
  switch (entry.kind) {
    case 'flush': {
      addRows(draft, entry);
      addGarbage(draft, entry.payloads, entry.at);
      draft.walPosition = entry.walPosition;
      if (entry.coverage) draft.coverage = entry.coverage;
      draft.writeIds = [...draft.writeIds.filter(({ until }) => until >= entry.arrivedAt), ...entry.writeIds];
      const unlisted = new Set([...entry.payloads, ...(entry.bundled ?? [])]);
      draft.setAside = [...draft.setAside.filter(({ object }) => !unlisted.has(object)), ...entry.setAside];
      break;
    }
    case 'flows':
      for (const step of entry.entries) apply(draft, step);
      break;
    case 'flow':
      for (const [tableId, id] of entry.replaced ?? []) {
        addGarbage(draft, removeFiles(draft, tableId, (file) => fileId(file) === id).flatMap(objectsOf), entry.at);
      }
      addRows(draft, entry);
      if (entry.progress) draft.flows.set(entry.flowId, entry.progress);
      else draft.flows.delete(entry.flowId);
      break;
    case 'replace': {
      const ids = new Set(entry.removed);
      const removed = removeFiles(draft, entry.tableId, (file) => ids.has(fileId(file)));
      addGarbage(draft, removed.flatMap(objectsOf), entry.at);
      addFiles(draft, entry.files);
      break;
    }
    case 'fence':
      draft.epoch++;
      break;
    case 'collect':
      for (const [object, { removal }] of draft.garbage) if (removal <= entry.through) draft.garbage.delete(object);
      draft.searchedAt = entry.searchedAt ?? draft.searchedAt;
      if (entry.forgotten) {
        const tables = new Set(entry.forgotten.tables);
        draft.truncations = new Map([...draft.truncations].filter(([tableId]) => !tables.has(tableId)));
        for (const flowId of entry.forgotten.flows) draft.flows.delete(flowId);
      }
      break;
    default:
      throw failure(
        'StorageUnavailable',
        `A manifest has an entry of kind "${(entry as ManifestEntry).kind}", which this release cannot read; upgrade Millrace`,
      );
  }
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

function addRows(draft: Draft, { at, truncated, files }: RowsEntry): void {
  for (const tableId of truncated) {
    addGarbage(draft, removeFiles(draft, tableId, () => true).flatMap(objectsOf), at);
    draft.truncations = new Map(draft.truncations).set(tableId, draft.nextSequence++);
  }
  addFiles(draft, files);
  draft.nextSequence += files.reduce((sum, file) => sum + file.rows, 0);
}

function addFiles(draft: Draft, files: readonly StoredFile[]): void {
  for (const file of files) draft.files.add(loadFile(file));
}

function removeFiles(draft: Draft, tableId: number, goes: (file: DataFile) => boolean): DataFile[] {
  const [kept, removed]: [DataFile[], DataFile[]] = [[], []];
  for (const file of draft.files.get(tableId) ?? []) (goes(file) ? removed : kept).push(file);
  if (kept.length > 0) draft.files.set(tableId, kept);
  else draft.files.delete(tableId);
  return removed;
}

function addGarbage(draft: Draft, objects: readonly string[], at: number): void {
  if (objects.length === 0) return;
  draft.removals++;
  for (const object of objects) draft.garbage.set(object, { removal: draft.removals, at });
}

export function liveObjects(manifest: Manifest): Set<string> {
  return new Set([...manifest.files.values()].flatMap((files) => files.flatMap(objectsOf)));
}
