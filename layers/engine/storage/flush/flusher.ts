import type { Catalog } from '../../catalog/catalog.ts';
import type { CatalogState } from '../../catalog/state.ts';
import { context, failure, statusOf } from '../../errors/error.ts';
import type { Platform, WalDelivery, WalPage, WalPosition } from '../../platform/ports.ts';
import { SharedRuns } from '../../platform/shared-runs.ts';
import { extendCoverage, gapAfter, needsRenewal } from '../manifest/coverage.ts';
import type { FlushEntry } from '../manifest/entries.ts';
import type { Lane, Lanes } from '../manifest/lane.ts';
import type { Manifest } from '../manifest/state.ts';
import { dataKey } from '../object-keys.ts';
import type { Backlog } from '../write/backlog.ts';
import type { Announcer } from './announcer.ts';
import { numberFiles } from './files.ts';
import { FLUSH_BYTES, idsToRemember, takeWrites, type Write } from './intake.ts';
import type { Packed, Packer } from './packer.ts';
import { reportFlush } from './report.ts';
import { setWritesAside } from './set-aside.ts';
import { Unflushed } from './unflushed.ts';

/** A record that the WAL dates this long after a flush first read it was not acknowledged before that flush. */
const CLOCK_MARGIN_MS = 5_000;
const MIN_DELAY_MS = 200;
const DELAY_PER_FILE_MS = 60;
const MAX_DELAY_MS = 1_000;
const THROTTLED_PAUSE_MS = 200;
const VISIBLE_WITHIN_MS = 20_000;

export interface FlusherParts {
  readonly platform: Platform;
  readonly catalog: Catalog;
  readonly lanes: Lanes;
  readonly announcer: Announcer;
  readonly backlog: Backlog | undefined;
  readonly packer: Packer;
}

/** Moves WAL records into Parquet files. Any number of processes may: a commit needs the position it began from. */
export class Flusher {
  readonly #parts: FlusherParts;
  readonly #runs = new Map<number, SharedRuns<void>>();
  readonly #unflushed = new Map<number, Unflushed>();
  readonly #lastFileCounts = new Map<number, number>();

  constructor(parts: FlusherParts) {
    this.#parts = parts;
  }

  /** How long the lane's next flush should wait for more writes. Each file has a cost of its own, however small. */
  delayFor(lane: number): number {
    const files = this.#lastFileCounts.get(lane) ?? 0;
    return Math.min(Math.max(files * DELAY_PER_FILE_MS, MIN_DELAY_MS), MAX_DELAY_MS);
  }

  unflushedIn(lane: number): Unflushed {
    if (!this.#unflushed.has(lane)) this.#unflushed.set(lane, new Unflushed());
    return this.#unflushed.get(lane)!;
  }

  /** Commits the delivered records, or with no delivery every record that was acknowledged before the call. */
  flush(lane: number, delivery?: WalDelivery): Promise<void> {
    if (delivery) return this.#drain(lane, delivery);
    const runs = this.#runs.get(lane) ?? new SharedRuns(() => this.unflushedIn(lane).during(() => this.#drain(lane)));
    this.#runs.set(lane, runs);
    return runs.next();
  }

  /** As `flush`, but waits out throttling. With a write's id, someone else's flush of that write is enough. */
  async awaitVisible(lane: number, writeId?: string): Promise<void> {
    const { platform, lanes } = this.#parts;
    const deadline = platform.clock.now() + VISIBLE_WITHIN_MS;
    for (;;) {
      try {
        return await this.flush(lane);
      } catch (error) {
        const late = statusOf(error) !== 'RateLimited' || platform.clock.now() >= deadline;
        if (late && writeId === undefined) throw error;
        // The status must not invite a retry, which would store the rows again.
        if (late) {
          platform.log.error(error);
          throw failure(
            'DeadlineExceeded',
            'The write is stored, but could not be made visible yet; do not send it again',
          );
        }
      }
      await platform.clock.sleep(THROTTLED_PAUSE_MS);
      if (writeId === undefined) continue;
      if ((await lanes.get(lane).current()).writeIds.some(({ ids }) => ids.includes(writeId))) return;
    }
  }

  async #drain(number: number, delivery?: WalDelivery): Promise<void> {
    const { platform, lanes } = this.#parts;
    const lane = lanes.get(number);
    // By the WAL's own clock, since this process's may be behind it.
    let firstReadAt: number | undefined;
    try {
      let manifest = await lane.current();
      for (;;) {
        const readAt = platform.clock.now();
        const delivered = delivery?.(manifest.walPosition);
        const page: WalPage = delivered
          ? { records: delivered, position: delivered.at(-1)?.position ?? manifest.walPosition, caughtUp: true }
          : await platform.wal.read(number, manifest.walPosition, FLUSH_BYTES);
        let position = page.position;
        const readToEnd = !delivered && page.caughtUp;
        const renews = readToEnd && platform.wal.retentionMs !== undefined && needsRenewal(manifest.coverage, readAt);
        if (position !== manifest.walPosition || renews) {
          const writes = await takeWrites(platform.objects, manifest, page.records);
          if (writes.length < page.records.length) position = writes.at(-1)!.source.position;
          const until = readToEnd && position === page.position ? readAt : (writes.at(-1)?.source.arrivedAt ?? 0);
          manifest = await this.#commit(lane, manifest, writes, position!, until);
        }
        firstReadAt ??= page.readAt;
        const horizon = (firstReadAt ?? Number.POSITIVE_INFINITY) + CLOCK_MARGIN_MS;
        const pastHorizon = !delivery && (page.records.at(-1)?.arrivedAt ?? 0) > horizon;
        if (manifest.walPosition === page.position && (page.caughtUp || pastHorizon)) return;
      }
    } catch (error) {
      throw context(error, `Failed to flush lane ${number}`);
    }
  }

  /** Resolves to a newer manifest, which holds this flush unless another one or a fence came first. */
  async #commit(
    lane: Lane,
    base: Manifest,
    taken: readonly Write[],
    walPosition: WalPosition,
    until: number,
  ): Promise<Manifest> {
    const { platform, catalog, announcer, backlog, packer } = this.#parts;
    const { objects, ids, clock, wal } = platform;
    const oldestKept = wal.retentionMs === undefined ? undefined : clock.now() - wal.retentionMs;
    const object = dataKey(lane.number, base.epoch, ids.next(), 'pack');
    // Read after the records, so it knows every table and column in them.
    const state = await catalog.current();
    const { writes, files, truncated, bytes } = await packWrites(packer, state, taken, object, clock.now());
    const stillNext = (manifest: Manifest) =>
      manifest.walPosition === base.walPosition && manifest.epoch === base.epoch;
    const defective = writes.filter(({ defect }) => defect !== undefined);
    if (defective.length > 0) {
      // A payload is also missing if someone else flushed its record long ago.
      const latest = await lane.current();
      if (!stillNext(latest)) return latest;
    }
    const { setAside, bundled } = await setWritesAside(platform, lane.number, base.setAside, defective);
    // A record that was replayed or discarded meanwhile must not come back in a bundle.
    const stillListed = (manifest: Manifest) =>
      (bundled ?? []).every((key) => manifest.setAside.some((record) => record.object === key));
    if (files.length > 0) await objects.put(object, bytes);

    const entry: Omit<FlushEntry, 'at' | 'files'> = {
      kind: 'flush',
      walPosition,
      arrivedAt: writes.at(-1)?.source.arrivedAt ?? 0,
      truncated,
      writeIds: idsToRemember(writes),
      payloads: writes.flatMap(({ payload }) => payload ?? []),
      setAside,
      bundled,
      coverage: oldestKept === undefined ? undefined : extendCoverage(base.coverage, until, oldestKept),
    };
    const manifest = await lane.commit((latest) =>
      stillNext(latest) && stillListed(latest)
        ? { ...entry, at: clock.now(), files: numberFiles(files, latest.nextSequence + truncated.length) }
        : undefined,
    );
    if (manifest.walPosition !== walPosition) return manifest;

    reportFlush(platform, { lane: lane.number, writes, files, gap: gapAfter(base.coverage, oldestKept ?? 0) });
    this.#lastFileCounts.set(lane.number, files.length);
    const tableIds = files.map((file) => file.tableId);
    backlog?.settle(
      lane.number,
      writes.reduce((sum, { data }) => sum + data.length, 0),
    );
    await Promise.all([
      wal.release(lane.number, walPosition),
      lane.checkpoint(),
      announcer.askForCompaction(lane.number, tableIds),
      announcer.wakeFlows(state, [...tableIds, ...truncated]),
    ]).catch((error: unknown) =>
      platform.log.error(context(error, `Failed to tidy lane ${lane.number} after a flush`)),
    );
    return manifest;
  }
}

/** Packs the writes, and marks as defective each one that cannot be packed even alone. */
async function packWrites(
  packer: Packer,
  catalog: CatalogState,
  writes: readonly Write[],
  object: string,
  now: number,
): Promise<Packed & { writes: readonly Write[] }> {
  const holding = writes.filter(({ tableIds }) => tableIds.length > 0);
  const tables = [...new Set(holding.flatMap(({ tableIds }) => tableIds))].flatMap((id) => catalog.tableById(id) ?? []);
  const records = holding.map(({ data }) => data);
  const packed = await packer({ records, tables: new Map(tables.map((table) => [table.id, table])), object, now });
  const defects = new Map([...packed.defects].map(([index, defect]) => [holding[index], defect]));
  const marked = writes.map((write) => (defects.has(write) ? { ...write, defect: defects.get(write) } : write));
  return { ...packed, writes: marked };
}
