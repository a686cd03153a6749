import type { Catalog } from '../catalog/catalog.ts';
import type { Table } from '../catalog/objects.ts';
import { storedIdOf } from '../catalog/table.ts';
import type { Jobs, Platform, StorageJob } from '../platform/ports.ts';
import type { Collector } from './collector.ts';
import type { Compactor } from './compaction/compactor.ts';
import type { Effort } from './compaction/plan.ts';
import type { Maintenance } from './contracts.ts';
import { failingFlows } from './failing-flows.ts';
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

/** What the sweep saw in one lane. */
interface Findings {
  readonly backlog: number;
  readonly failingFlows: number;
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
    const tableId = storedIdOf(table);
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
    const { platform, catalog, lanes } = this.#parts;
    const findings: Findings[] = [];
    const outcomes = await Promise.allSettled([
      ...lanes.all(await catalog.current()).map((lane) => this.#sweepLane(lane, findings)),
      catalog.checkpoint(),
    ]);
    platform.metrics?.record({
      CompactionBacklog: Math.max(0, ...findings.map(({ backlog }) => backlog)),
      FailingFlows: findings.reduce((sum, each) => sum + each.failingFlows, 0),
    });
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  }

  async #sweepLane(lane: Lane, findings: Findings[]): Promise<void> {
    const { catalog, jobs, compactor, collector } = this.#parts;
    await jobs.request({ kind: 'flush', lane: lane.number });
    const manifest = await lane.current();
    const state = await catalog.current();
    let backlog = 0;
    for (const [tableId, files] of manifest.files) {
      const due = await compactor.countDue(state, lane, tableId, files);
      if (due > 0) await jobs.request({ kind: 'compact', lane: lane.number, tableId });
      backlog = Math.max(backlog, due);
    }
    findings.push({ backlog, failingFlows: failingFlows(state, manifest).length });
    await collector.collect(lane);
    await lane.checkpoint();
  }
}
