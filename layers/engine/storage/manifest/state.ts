import { failure } from '../../errors/error.ts';
import type { StateMachine } from '../../journal/journaled-state.ts';
import type { WalPosition } from '../../platform/ports.ts';
import type { Coverage } from './coverage.ts';
import { type DataFile, fileId, loadFile, objectsOf, type StoredFile } from './data-file.ts';
import type { ManifestEntry, RememberedIds, RowsEntry, SetAsideRecord } from './entries.ts';
import type { FlowProgress } from './progress.ts';
import { type SavedFiles, TableFiles } from './table-files.ts';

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
