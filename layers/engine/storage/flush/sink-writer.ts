import type { Catalog } from '../../catalog/catalog.ts';
import type { CatalogState } from '../../catalog/state.ts';
import { context } from '../../errors/error.ts';
import type { Platform } from '../../platform/ports.ts';
import type { TableWrite } from '../contracts.ts';
import type { Lanes } from '../manifest/lane.ts';
import type { FlowProgress } from '../manifest/progress.ts';
import { dataKey } from '../object-keys.ts';
import { partsByLane } from '../write/parts.ts';
import { narrowWidening } from '../write/widening-guard.ts';
import type { Announcer } from './announcer.ts';
import { numberFiles, packFiles } from './files.ts';

/** A flow's files are so small that a compaction's fixed cost outweighs reading a few more of them. */
const COMMITS_PER_COMPACTION = 16;

export interface FlowCommit {
  readonly flowId: number;
  readonly lane: number;
  /** The progress that the run began from, if the lane had any for this flow. */
  readonly base: FlowProgress | undefined;
  /** Undefined to remove a dropped flow's. */
  readonly progress: Omit<FlowProgress, 'revision'> | undefined;
  /** To tables that are wholly on `lane`. */
  readonly writes: readonly TableWrite[];
}

/** Commits a flow's rows and progress in one manifest entry. They need no WAL: a lost run is simply run again. */
export class SinkWriter {
  readonly #platform: Platform;
  readonly #catalog: Catalog;
  readonly #lanes: Lanes;
  readonly #announcer: Announcer;

  constructor(platform: Platform, catalog: Catalog, lanes: Lanes, announcer: Announcer) {
    this.#platform = platform;
    this.#catalog = catalog;
    this.#lanes = lanes;
    this.#announcer = announcer;
  }

  /** Commits nothing if the flow's progress is no longer `base`. False does not prove that it did not commit. */
  async commit(catalog: CatalogState, { flowId, base, progress, writes, ...commit }: FlowCommit): Promise<boolean> {
    const { clock, ids, objects, log } = this.#platform;
    await narrowWidening(this.#catalog, writes);
    const lane = this.#lanes.get(commit.lane);
    const { epoch } = await lane.current();
    const object = dataKey(lane.number, epoch, ids.next(), 'pack');
    const parts = partsByLane(catalog, writes, clock.now()).get(lane.number) ?? [];
    const { files, truncated, pack } = packFiles(catalog, parts, object, clock.now());
    if (files.length > 0) await objects.put(object, pack.bytes());
    let isNext = false;
    await lane.commit((manifest) => {
      const current = manifest.flows.get(flowId);
      const same = current?.revision === base?.revision && current?.installationId === base?.installationId;
      isNext = same && manifest.epoch === epoch;
      if (!isNext) return undefined;
      return {
        kind: 'flow',
        at: clock.now(),
        flowId,
        progress: progress && { ...progress, revision: (base?.revision ?? 0) + 1 },
        truncated,
        files: numberFiles(files, manifest.nextSequence + truncated.length),
      };
    });
    if (!isNext) return false;
    const tableIds = files.map((file) => file.tableId);
    await Promise.all([
      lane.checkpoint(),
      this.#announcer.askForCompaction(lane.number, tableIds, COMMITS_PER_COMPACTION),
    ]).catch((error: unknown) => log.error(context(error, `Failed to tidy lane ${lane.number} after a flow's commit`)));
    return true;
  }
}
