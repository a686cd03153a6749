import type { Catalog } from '../catalog/catalog.ts';
import { context } from '../errors/error.ts';
import type { Platform } from '../platform/ports.ts';
import type { Flusher } from './flush/flusher.ts';
import type { CollectEntry } from './manifest/entries.ts';
import type { Lane } from './manifest/lane.ts';
import { liveObjects, type Manifest } from './manifest/state.ts';
import { dataPrefix, epochOf, overflowPrefix, payloadPrefix, setAsidePrefix } from './object-keys.ts';
import type { FileCache } from './scan/cache.ts';

const HOUR_MS = 3_600_000;
/** Readers in other processes are unknown, so garbage waits for twice the longest that a Lambda can run. */
const GRACE_MS = HOUR_MS / 2;
const SEARCH_EVERY_MS = 6 * HOUR_MS;
/** Only spares attempts that are still at work from the fence; the fence is what makes deletion safe. */
const ORPHAN_AGE_MS = HOUR_MS;
/** Far longer than a writer may take between storing a payload and acknowledging its pointer. */
const ORPHAN_PAYLOAD_AGE_MS = 24 * HOUR_MS;

export interface CollectorParts {
  readonly platform: Platform;
  readonly catalog: Catalog;
  readonly flusher: Flusher;
  readonly cache: FileCache;
}

/** Deletes the objects that nothing can need any more. */
export class Collector {
  readonly #parts: CollectorParts;
  readonly #openedAt: number;
  readonly #searchedLanes = new Set<number>();

  constructor(parts: CollectorParts) {
    this.#parts = parts;
    this.#openedAt = parts.platform.clock.now();
  }

  /** Deletes what the manifest has let go of, and now and then searches for what it never held. */
  async collect(lane: Lane): Promise<void> {
    const { platform, cache } = this.#parts;
    const now = platform.clock.now();
    try {
      const manifest = await lane.current();
      // Each crash can leave orphans, and a process that has the store to itself knows that their jobs are dead.
      const isFirst = platform.exclusive && !this.#searchedLanes.has(lane.number);
      const search = isFirst || now - manifest.searchedAt >= SEARCH_EVERY_MS;
      if (search) {
        this.#searchedLanes.add(lane.number);
        await this.#deleteOrphans(
          lane,
          manifest,
          isFirst ? Math.max(this.#openedAt, now - ORPHAN_AGE_MS) : now - ORPHAN_AGE_MS,
        );
        await this.#deleteOrphanPayloads(lane, now);
      }
      let through = Math.min(manifest.removals, lane.unreadRemovals);
      for (const { removal, at } of manifest.garbage.values()) {
        if (!platform.exclusive && now - at < GRACE_MS) through = Math.min(through, removal - 1);
      }
      const due = [...manifest.garbage].filter(([, { removal }]) => removal <= through).map(([object]) => object);
      if (due.length === 0 && !search) return;
      // A packed object goes with its last file, whose removal lists it again.
      const live = liveObjects(manifest);
      const dead = new Set(due.filter((object) => !live.has(object)));
      await platform.objects.delete([...dead]);
      await cache.forget((file) => dead.has(file.object));
      const leftoversIn = search ? await this.#findLeftovers(manifest) : undefined;
      const searchedAt = search ? now : undefined;
      await lane.commit((latest) => ({ kind: 'collect', through, searchedAt, forgotten: leftoversIn?.(latest) }));
    } catch (error) {
      throw context(error, `Failed to collect the garbage of lane ${lane.number}`);
    }
  }

  /** What `manifest` holds for dropped tables and ended flows. A flow may be installed anew before the commit. */
  async #findLeftovers(manifest: Manifest): Promise<(latest: Manifest) => CollectEntry['forgotten']> {
    // Read after the manifest, so what it lacks was dropped.
    const catalog = await this.#parts.catalog.current();
    const tables = [...manifest.truncations.keys()].filter((id) => !catalog.tableById(id));
    const ended = [...manifest.flows].filter(
      ([id, { installationId }]) => catalog.flowById(id)?.installation?.id !== installationId,
    );
    return (latest) => ({
      tables,
      flows: ended.filter(([id, old]) => latest.flows.get(id)?.installationId === old.installationId).map(([id]) => id),
    });
  }

  /** An object that no commit named may belong to a job that has stalled, so that job is fenced off first. */
  async #deleteOrphans(lane: Lane, manifest: Manifest, olderThan: number): Promise<void> {
    const unknownTo = (version: Manifest, keys: readonly string[]) => {
      const named = new Set([...liveObjects(version), ...version.setAside.map(({ object }) => object)]);
      return keys.filter((key) => !named.has(key) && !version.garbage.has(key));
    };
    const files = unknownTo(manifest, await this.#listOlderThan(dataPrefix(lane.number), olderThan));
    // A flush that did not commit leaves its copy of a bad record, and the one that does makes another.
    const copies = unknownTo(manifest, await this.#listOlderThan(setAsidePrefix(lane.number), olderThan));
    // What a bundle lists is not known here, so the overflow's orphans wait until there is no bundle.
    const hasBundles = (version: Manifest) => version.setAside.some(({ holds }) => holds !== undefined);
    const overflow = hasBundles(manifest)
      ? []
      : unknownTo(manifest, await this.#listOlderThan(overflowPrefix(lane.number), olderThan));
    if (files.length + copies.length + overflow.length === 0) return;
    const fenced = await lane.commit(() => ({ kind: 'fence' }));
    const fencedOff = files.filter((key) => epochOf(lane.number, key) < fenced.epoch);
    await this.#parts.platform.objects.delete(
      unknownTo(fenced, [...fencedOff, ...copies, ...(hasBundles(fenced) ? [] : overflow)]),
    );
  }

  /** Once the lane is flushed, no acknowledged pointer can name a payload that is this old. */
  async #deleteOrphanPayloads(lane: Lane, now: number): Promise<void> {
    const payloads = await this.#listOlderThan(payloadPrefix(lane.number), now - ORPHAN_PAYLOAD_AGE_MS);
    if (payloads.length === 0) return;
    await this.#parts.flusher.flush(lane.number);
    await this.#parts.platform.objects.delete(payloads);
  }

  async #listOlderThan(prefix: string, time: number): Promise<string[]> {
    const keys: string[] = [];
    for await (const { key, createdAt } of this.#parts.platform.objects.list(prefix))
      if (createdAt < time) keys.push(key);
    return keys;
  }
}
