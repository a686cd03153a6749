import type { CatalogState } from '../../catalog/state.ts';
import { JournaledState } from '../../journal/journaled-state.ts';
import type { Platform } from '../../platform/ports.ts';
import { type Manifest, type ManifestEntry, manifestMachine, type SavedManifest } from './state.ts';

/** A version of a manifest whose objects this process will not collect before `release`. */
export interface Lease {
  readonly manifest: Manifest;
  release(): void;
}

/** One lane's manifest, and this process's readers of it. */
export class Lane {
  readonly number: number;
  readonly #journal: JournaledState<Manifest, ManifestEntry, SavedManifest>;
  readonly #leases = new Set<{ removals: number }>();

  constructor(platform: Platform, number: number) {
    this.number = number;
    this.#journal = new JournaledState(platform, `manifest-${number}`, manifestMachine);
  }

  async current(): Promise<Manifest> {
    return (await this.#journal.current()).state;
  }

  async lease(): Promise<Lease> {
    // The lease holds everything until it knows its version, or a collection could slip in between.
    const lease = { removals: 0 };
    const release = () => void this.#leases.delete(lease);
    this.#leases.add(lease);
    try {
      const manifest = await this.current();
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
    return (await this.#journal.commit(({ state }) => propose(state))).state;
  }

  async checkpoint(): Promise<void> {
    if (this.#journal.checkpointDue) await this.#journal.checkpoint();
  }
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
