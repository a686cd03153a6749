import type { CatalogState } from '../../catalog/state.ts';
import { JournaledState } from '../../journal/journaled-state.ts';
import type { Platform } from '../../platform/ports.ts';
import { type ManifestEntry, tablesReadBy } from './entries.ts';
import { type Manifest, manifestMachine, type SavedManifest } from './state.ts';
import { shelve, TableFiles } from './table-files.ts';

/** Past this, a snapshot's lists of files go in an object of their own, of which a query fetches only its part. */
const SHELF_BYTES = 2 ** 20;

/** A version of a manifest whose objects this process will not collect before `release`. */
export interface Lease {
  readonly manifest: Manifest;
  release(): void;
}

/** One lane's manifest, and this process's readers of it. */
export class Lane {
  readonly number: number;
  readonly #journal: JournaledState<Manifest, ManifestEntry, SavedManifest>;
  readonly #leases = new Set<{ removals: number; readonly tableIds: readonly number[] }>();
  /** Set once anything but a reader of named tables has used the manifest. */
  #needsEveryTable = false;

  constructor(platform: Platform, number: number) {
    this.number = number;
    const name = `manifest-${number}`;
    this.#journal = new JournaledState(platform, name, {
      ...manifestMachine,
      save: (manifest, version) => saveManifest(platform, name, manifest, version),
      prepare: ({ files }, entries) => {
        if (this.#needsEveryTable) return files.fetch(platform.objects);
        const leased = [...this.#leases].flatMap(({ tableIds }) => tableIds);
        return files.fetch(platform.objects, [...leased, ...entries.flatMap(tablesReadBy)]);
      },
    });
  }

  async current(): Promise<Manifest> {
    this.#needsEveryTable = true;
    return (await this.#journal.current()).state;
  }

  /** With `tableIds`, other tables' files may have to be fetched before they can be read. */
  async lease(tableIds?: readonly number[]): Promise<Lease> {
    this.#needsEveryTable ||= !tableIds;
    // The lease holds everything until it knows its version, or a collection could slip in between.
    const lease = { removals: 0, tableIds: tableIds ?? [] };
    const release = () => void this.#leases.delete(lease);
    this.#leases.add(lease);
    try {
      const manifest = (await this.#journal.current()).state;
      lease.removals = manifest.removals;
      return { manifest, release };
    } catch (error) {
      release();
      throw error;
    }
  }

  /** The removals up to this one are of files that no reader in this process can see. */
  get unreadRemovals(): number {
    return Math.min(...[...this.#leases].map(({ removals }) => removals));
  }

  /** See `JournaledState.commit`. */
  async commit(propose: (manifest: Manifest) => ManifestEntry | undefined): Promise<Manifest> {
    this.#needsEveryTable = true;
    return (await this.#journal.commit(({ state }) => propose(state))).state;
  }

  async checkpoint(): Promise<void> {
    this.#needsEveryTable = true;
    if (this.#journal.checkpointDue) await this.#journal.checkpoint();
  }
}

/** A process that has the store to itself reads every table's files anyway. */
async function saveManifest({ exclusive, objects, ids }: Platform, name: string, manifest: Manifest, version: number) {
  const packed = manifest.files.packed();
  if (exclusive || packed.reduce((sum, [, bytes]) => sum + bytes.length, 0) < SHELF_BYTES)
    return manifestMachine.save(manifest, version);
  // Named as the snapshot is, so that it is trimmed with it.
  const key = `journal/${name}/${version}-${ids.next()}.files`;
  const { bytes, saved } = shelve(packed, key);
  await objects.put(key, bytes);
  return { ...(await manifestMachine.save({ ...manifest, files: new TableFiles() }, version)), files: saved };
}

export class Lanes {
  readonly #platform: Platform;
  readonly #lanes = new Map<number, Lane>();

  constructor(platform: Platform) {
    this.#platform = platform;
  }

  get(number: number): Lane {
    const lane = this.#lanes.get(number) ?? new Lane(this.#platform, number);
    this.#lanes.set(number, lane);
    return lane;
  }

  /** Older tables may be on lanes that no longer serve new ones. */
  all(catalog: CatalogState): Lane[] {
    const numbers = [...Array(this.#platform.lanes).keys(), ...catalog.all('table').flatMap(({ lanes }) => lanes)];
    return [...new Set([...numbers, ...this.#lanes.keys()])].map((number) => this.get(number));
  }
}
