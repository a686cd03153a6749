import type { Catalog } from '../catalog/catalog.ts';
import type { Table } from '../catalog/objects.ts';
import type { Jobs, Platform, StorageJob } from '../platform/ports.ts';
import type { Collector } from './collector.ts';
import type { Compactor } from './compaction/compactor.ts';
import type { Effort } from './compaction/plan.ts';
import type { Maintenance } from './contracts.ts';
import type { Flusher } from './flush/flusher.ts';
import type { Lane, Lanes } from './manifest/lane.ts';

export interface UpkeepParts {
  readonly platform: Platform;
  readonly catalog: Catalog;
  readonly lanes: Lanes;
  readonly jobs: Jobs;
  readonly flusher: Flusher;
  readonly compactor: Compactor;
  readonly collector: Collector;
}

/** Storage's background jobs, and the same work on a user's command. */
export class Upkeep implements Maintenance {
  readonly #parts: UpkeepParts;

  constructor(parts: UpkeepParts) {
    this.#parts = parts;
  }

  async run(job: StorageJob): Promise<void> {
    const { flusher, lanes } = this.#parts;
    switch (job.kind) {
      case 'flush':
        return flusher.flush(job.lane);
      case 'compact':
        return this.#compactLane(lanes.get(job.lane), job.tableId, 'routine');
      case 'sweep':
        return this.#sweep();
    }
  }

  async flushTable(table: Table): Promise<void> {
    await Promise.all(table.lanes.map((lane) => this.#parts.flusher.awaitVisible(lane)));
  }

  compactTable(table: Table): Promise<void> {
    return this.#compactTable(table, 'full');
  }

  expireTable(table: Table): Promise<void> {
    return this.#compactTable(table, 'expiry');
  }

  async #compactTable(table: Table, effort: Effort): Promise<void> {
    await this.flushTable(table);
    const tableId = table.physicalTableId ?? table.id;
    for (const lane of table.lanes) await this.#compactLane(this.#parts.lanes.get(lane), tableId, effort);
  }

  async #compactLane(lane: Lane, tableId: number, effort: Effort): Promise<void> {
    const { platform, compactor, collector } = this.#parts;
    await compactor.compact(lane, tableId, effort);
    // Elsewhere garbage has to wait out its grace, and the sweep takes it.
    if (platform.exclusive) await collector.collect(lane);
  }

  /** Catches what no request asked for: lost jobs, idle and dropped tables, TTL, garbage and long journals. */
  async #sweep(): Promise<void> {
    const { catalog, lanes } = this.#parts;
    const outcomes = await Promise.allSettled([
      catalog.checkpoint(),
      ...lanes.all(await catalog.current()).map((lane) => this.#sweepLane(lane)),
    ]);
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  }

  async #sweepLane(lane: Lane): Promise<void> {
    const { catalog, jobs, compactor, collector } = this.#parts;
    await jobs.request({ kind: 'flush', lane: lane.number });
    const manifest = await lane.current();
    const state = await catalog.current();
    for (const [tableId, files] of manifest.files) {
      if (await compactor.isDue(state, lane, tableId, files)) {
        await jobs.request({ kind: 'compact', lane: lane.number, tableId });
      }
    }
    await collector.collect(lane);
    await lane.checkpoint();
  }
}
