import type { Flow } from '../catalog/objects.ts';
import type { CatalogState } from '../catalog/state.ts';
import { failure } from '../errors/error.ts';
import type { FlowJob } from '../platform/ports.ts';
import type { FlowCommands, FlowRequest, FlowStatus } from '../sql/flow-commands.ts';
import type { Manifest } from '../storage/manifest/state.ts';
import { convertTime, intersect, type TimeRange } from '../values/time-range.ts';
import { bindFlow } from './analysis/bind.ts';
import { explainFlow } from './explain.ts';
import { install } from './install.ts';
import type { FlowParts } from './parts.ts';
import { backfills, isMissingSource, Programs } from './programs.ts';
import { firstProgress, progressOf } from './progress.ts';
import { loadRanges, storeRanges } from './refresh/backlog.ts';
import { headsOf } from './refresh/changes.ts';
import { FlowRunner } from './runner.ts';
import { isDue, statusOfFlow } from './status.ts';

/** How long a backfill keeps its caller waiting, within API Gateway's time. The rest runs in the background. */
const BACKFILL_WAIT_MS = 15_000;

/** Flows as SQL and the job schedule see them. */
export class Flows implements FlowCommands {
  readonly #parts: FlowParts;
  readonly #programs: Programs;
  readonly #runner: FlowRunner;

  constructor(parts: FlowParts) {
    this.#parts = parts;
    this.#programs = new Programs(parts);
    this.#runner = new FlowRunner(parts, this.#programs);
  }

  async runJob(job: FlowJob): Promise<void> {
    if (job.kind === 'flow') return this.#runner.run(job.flowId);
    const { catalog, jobs, platform } = this.#parts;
    const state = await catalog.current();
    const manifestOf = await this.#manifests(state);
    const due = state
      .all('flow')
      .filter((flow) => isDue(flow, state, { manifestOf }, platform.clock.now(), jobs.requestLater !== undefined));
    await Promise.all(due.map(({ id }) => jobs.request({ kind: 'flow', flowId: id })));
  }

  async create({ database, orReplace, ifNotExists, ...definition }: FlowRequest): Promise<void> {
    const { catalog, maintenance, jobs, platform } = this.#parts;
    const flowIn = (state: CatalogState, id: number, now: number): Flow => {
      const existing = state.findFlow(definition.name);
      if (existing && !orReplace)
        throw failure(
          'FlowAlreadyExists',
          `There is a flow "${definition.name}" already; CREATE OR REPLACE FLOW changes it`,
        );
      const times = { createdAt: existing?.createdAt ?? now, updatedAt: now };
      return { kind: 'flow', id: existing?.id ?? id, databaseId: state.database(database).id, ...definition, ...times };
    };
    const bind = (flow: Flow, state: CatalogState) => {
      try {
        return bindFlow(flow, state, flow.updatedAt);
      } catch (error) {
        if (!isMissingSource(error)) throw error;
        if (flow.options.defer_on_missing_source === 'true') return undefined;
        throw failure('InvalidArguments', 'Failed to find a source of the flow', error);
      }
    };
    const before = await catalog.current();
    if (ifNotExists && before.findFlow(definition.name)) return;
    // What was acknowledged before the flow was created is older than it, flushed or not.
    const sources = bind(flowIn(before, 0, platform.clock.now()), before)?.sources ?? [];
    await Promise.all(sources.map((table) => maintenance.flushTable(table)));
    const heads = headsOf(sources, await this.#manifests(before));

    const after = await catalog.update((state, allocator) => {
      if (ifNotExists && state.findFlow(definition.name)) return undefined;
      const flow = flowIn(state, allocator.newId(), allocator.now);
      const bound = bind(flow, state);
      const replaced = state.findFlow(definition.name)?.installation;
      return bound
        ? install(flow, state, allocator, bound, { start: heads, backfill: backfills(flow), replaced })
        : { put: [flow] };
    });
    await this.#retire(before.findFlow(definition.name), after);
    await jobs.request({ kind: 'flow', flowId: after.flow(definition.name).id });
  }

  async drop(name: string, ifExists: boolean): Promise<void> {
    let dropped: Flow | undefined;
    const after = await this.#parts.catalog.update((state) => {
      dropped = ifExists ? state.findFlow(name) : state.flow(name);
      return dropped && { drop: [dropped.id] };
    });
    await this.#retire(dropped, after);
  }

  /** Flows that feed this one go first, so that it catches up with what was written at the top of the chain. */
  async flush(name: string, signal: AbortSignal): Promise<void> {
    const state = await this.#parts.catalog.current();
    const seen = new Set<Flow>();
    const flushFlow = async (flow: Flow) => {
      if (seen.has(flow)) return;
      seen.add(flow);
      for (const other of state.all('flow')) {
        const { mode, sinkId = 0 } = other.installation ?? {};
        if (mode !== 'scheduled' && flow.installation?.sourceIds.includes(sinkId)) await flushFlow(other);
      }
      await this.#runner.run(flow.id, { forced: true, signal });
    };
    await flushFlow(state.flow(name));
  }

  async backfill(name: string, nanos: Partial<TimeRange>, signal: AbortSignal): Promise<void> {
    const { catalog, lanes, sinkWriter, jobs, platform } = this.#parts;
    for (;;) {
      const { id, installation } = (await catalog.current()).flow(name);
      const manifest = installation && (await lanes.get(installation.lane).current());
      const state = await catalog.current();
      const flow = state.flow(name);
      const program = this.#programs.of(flow, state, platform.clock.now());
      if (!program || !manifest || flow.installation!.id !== installation.id) {
        if (await this.#programs.install(flow)) continue;
        throw failure('InvalidArguments', `The flow "${name}" still waits for its sources to be created`);
      }
      if (!program.following)
        throw failure('InvalidArguments', `The flow "${name}" runs by the clock, so it has no windows to backfill`);
      const { windows } = program.following.shape;
      const time = (value: bigint | undefined, fallback: bigint) =>
        value === undefined ? fallback : convertTime(value, 'nanosecond', windows.unit);
      const range = intersect(windows.all, {
        min: time(nanos.min, windows.all.min),
        max: time(nanos.max, windows.all.max),
      });
      const progress = progressOf(flow, manifest) ?? firstProgress(flow, manifest, program);
      const dirty = storeRanges([...loadRanges(progress.dirty), ...windows.align([range])]);
      if (
        await sinkWriter.commit(state, {
          flowId: id,
          lane: installation.lane,
          base: manifest.flows.get(id),
          progress: { ...progress, dirty },
          writes: [],
        })
      ) {
        await this.#runner.run(id, { forced: true, signal, budgetMs: BACKFILL_WAIT_MS });
        return jobs.request({ kind: 'flow', flowId: id });
      }
    }
  }

  async explain(name: string): Promise<readonly (readonly [string, string])[]> {
    const state = await this.#parts.catalog.current();
    return explainFlow(state.flow(name), state, this.#programs, this.#parts.platform.clock.now());
  }

  async statuses(catalog: CatalogState): Promise<(flow: Flow) => FlowStatus> {
    const manifestOf = await this.#manifests(catalog);
    return (flow) => statusOfFlow(flow, catalog, { manifestOf }, this.#parts.platform.clock.now());
  }

  async #manifests(catalog: CatalogState): Promise<(lane: number) => Manifest> {
    const lanes = this.#parts.lanes.all(catalog);
    const manifests = new Map(
      await Promise.all(lanes.map(async (lane) => [lane.number, await lane.current()] as const)),
    );
    return (lane) => manifests.get(lane)!;
  }

  /** Removes the progress of an installation that is gone, so that a step of it that is under way cannot commit. */
  async #retire(old: Flow | undefined, catalog: CatalogState): Promise<void> {
    const { lanes, sinkWriter } = this.#parts;
    if (!old?.installation || catalog.flowById(old.id)?.installation?.id === old.installation.id) return;
    const { lane } = old.installation;
    for (;;) {
      const base = progressOf(old, await lanes.get(lane).current());
      if (!base || (await sinkWriter.commit(catalog, { flowId: old.id, lane, base, progress: undefined, writes: [] })))
        return;
    }
  }
}
