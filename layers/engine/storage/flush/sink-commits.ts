import { context } from '../../errors/error.ts';
import type { Platform } from '../../platform/ports.ts';
import { type DataFile, fileId, loadFile, type NewFile } from '../manifest/data-file.ts';
import type { FlowEntry } from '../manifest/entries.ts';
import type { Lane } from '../manifest/lane.ts';
import type { FlowProgress } from '../manifest/progress.ts';
import type { Manifest } from '../manifest/state.ts';
import { dataKey } from '../object-keys.ts';
import { Pack } from '../pack.ts';
import { numberFiles, type PackedFiles } from './files.ts';
import { isNewest } from './tails.ts';

/** A larger commit goes alone, so that the small ones neither wait for its bytes nor keep them in storage. */
const SHARED_BYTES = 2 ** 20;

/** One step of a flow, whose files have no object yet. */
export interface PackedStep extends PackedFiles {
  readonly flowId: number;
  readonly base: FlowProgress | undefined;
  readonly progress: Omit<FlowProgress, 'revision'> | undefined;
  /** The tails whose rows `files` hold too. */
  readonly replaced: readonly DataFile[];
}

/** The files as they were committed; or that the flow's progress has moved on, or a table past its tail. */
export type Outcome = readonly DataFile[] | 'stale' | 'overtaken';

/** Commits the steps that end at about the same time with one object and one entry. Each stands or falls alone. */
export class SinkCommits {
  readonly #platform: Platform;
  readonly #lane: Lane;
  /** The steps that wait for the round under way, and their own round. */
  #next: { readonly steps: PackedStep[]; readonly outcomes: Promise<Map<PackedStep, Outcome>> } | undefined;
  #rounds: Promise<unknown> = Promise.resolve();

  constructor(platform: Platform, lane: Lane) {
    this.#platform = platform;
    this.#lane = lane;
  }

  async commit(step: PackedStep): Promise<Outcome> {
    if (step.pack.length > SHARED_BYTES) return (await this.#commit([step])).get(step)!;
    if (!this.#next) {
      const steps: PackedStep[] = [];
      const outcomes = this.#rounds.then(async () => {
        // The flows that one flush woke end one after another.
        await new Promise(setImmediate);
        this.#next = undefined;
        return this.#commit(steps);
      });
      this.#next = { steps, outcomes };
      this.#rounds = outcomes.catch(() => undefined);
    }
    this.#next.steps.push(step);
    return (await this.#next.outcomes).get(step)!;
  }

  async #commit(steps: readonly PackedStep[]): Promise<Map<PackedStep, Outcome>> {
    const { clock, ids, objects, log } = this.#platform;
    const lane = this.#lane;
    const { epoch } = await lane.current();
    const object = dataKey(lane.number, epoch, ids.next(), 'pack');
    const pack = new Pack();
    const starts = steps.map((step) => pack.add(step.pack.bytes()));
    const placed = steps.map(({ files }, index) => files.map((file) => placedIn(object, pack, starts[index]!, file)));
    if (pack.length > 0) await objects.put(object, pack.bytes());

    const outcomes = new Map<PackedStep, Outcome>();
    await lane.commit((manifest) => {
      const entries: FlowEntry[] = [];
      let sequence = manifest.nextSequence;
      for (const [index, step] of steps.entries()) {
        const { flowId, base, progress, truncated, replaced } = step;
        const obstacle = manifest.epoch === epoch ? obstacleTo(step, manifest, entries) : 'stale';
        const files = obstacle ? [] : numberFiles(placed[index]!, sequence + truncated.length);
        outcomes.set(step, obstacle ?? files.map(loadFile));
        if (obstacle) continue;
        sequence += truncated.length + files.reduce((sum, file) => sum + file.rows, 0);
        entries.push({
          kind: 'flow',
          at: clock.now(),
          flowId,
          progress: progress && { ...progress, revision: (base?.revision ?? 0) + 1 },
          truncated,
          files,
          replaced: replaced.length > 0 ? replaced.map((file) => [file.tableId, fileId(file)]) : undefined,
        });
      }
      return entries.length > 1 ? { kind: 'flows', entries } : entries[0];
    });
    await lane
      .checkpoint()
      .catch((error: unknown) => log.error(context(error, `Failed to tidy lane ${lane.number} after a flow's commit`)));
    return outcomes;
  }
}

/** `earlier` are the steps before it in the same entry. */
function obstacleTo(step: PackedStep, manifest: Manifest, earlier: readonly FlowEntry[]) {
  const { flowId, base, replaced } = step;
  const current = manifest.flows.get(flowId);
  const same = current?.revision === base?.revision && current?.installationId === base?.installationId;
  if (!same || earlier.some((entry) => entry.flowId === flowId)) return 'stale';
  const isWritten = ({ tableId }: DataFile) =>
    earlier.some(
      ({ files, truncated }) => truncated.includes(tableId) || files.some((file) => file.tableId === tableId),
    );
  return replaced.every((file) => isNewest(file, manifest) && !isWritten(file)) ? undefined : 'overtaken';
}

/** The file, once the pack that held it has become the part of `object` from `start` on. */
function placedIn(object: string, pack: Pack, start: number, file: NewFile): NewFile {
  const filters = file.index?.filters.map((filter) => ({ ...filter, offset: start + filter.offset }));
  const offset = file.bytes === pack.length ? undefined : start + (file.offset ?? 0);
  return { ...file, object, offset, index: filters && { object, filters } };
}
