import type { Flow, Sequences } from '../catalog/objects.ts';
import type { CatalogState } from '../catalog/state.ts';
import { storedIdOf } from '../catalog/table.ts';
import { context } from '../errors/error.ts';
import { Turns } from '../platform/turns.ts';
import type { Snapshot } from '../storage/contracts.ts';
import type { FlowProgress } from '../storage/manifest/progress.ts';
import type { TimeRange } from '../values/time-range.ts';
import { readDifferently } from './analysis/reads.ts';
import { recordFailure } from './failures.ts';
import { SharedChanges } from './memory/shared-changes.ts';
import { type WarmState, WarmStates } from './memory/warm-states.ts';
import type { FlowParts } from './parts.ts';
import type { Program } from './program.ts';
import type { Programs } from './programs.ts';
import { firstProgress, nextTick, progressOf } from './progress.ts';
import { QueryTurns } from './query-turns.ts';
import { intersectRanges, loadRanges, subtract } from './refresh/backlog.ts';
import { hasChanged, headsOf } from './refresh/changes.ts';
import { evaluate } from './refresh/evaluation.ts';
import { Step } from './refresh/step.ts';
import type { StepResult } from './refresh/step-parts.ts';

/** A run starts no step after this long, to end within a Lambda's time. The next one goes on from there. */
const RUN_MS = 240_000;

export interface RunOptions {
  /** Run now, whatever the schedule or the backoff says, and throw what goes wrong. */
  readonly forced?: boolean;
  readonly signal?: AbortSignal;
  readonly budgetMs?: number;
}

interface Run extends RunOptions {
  readonly startedAt: number;
  /** The sources' heads when the run began. It need not go further, however fast they are written to. */
  target?: Sequences;
  /** Once it has read that far, the windows that were dirty then and have not been recomputed since. */
  owed?: TimeRange[];
  steps: number;
}

/** Runs flows. Any number of processes may run one at once: a step commits only on the progress it began from. */
export class FlowRunner {
  readonly #parts: FlowParts;
  readonly #programs: Programs;
  /** Runs of one flow in this process take turns, since all but one of them would be wasted. */
  readonly #turns = new Turns<number>();
  readonly #queryTurns = new QueryTurns();
  readonly #warmStates = new WarmStates();
  readonly #sharedChanges: SharedChanges;

  constructor(parts: FlowParts, programs: Programs) {
    this.#parts = parts;
    this.#programs = programs;
    this.#sharedChanges = new SharedChanges(parts.executor);
  }

  async run(flowId: number, options: RunOptions = {}): Promise<void> {
    const run: Run = { ...options, startedAt: this.#parts.platform.clock.now(), steps: 0 };
    try {
      await this.#turns.take(flowId, () => this.#catchUp(flowId, run));
    } finally {
      if (run.steps > 0) await this.#wakeReaders(flowId);
    }
  }

  async #catchUp(flowId: number, run: Run): Promise<void> {
    const { platform, jobs } = this.#parts;
    const later = (delayMs: number) => jobs.requestLater?.({ kind: 'flow', flowId }, delayMs);
    try {
      let waitMs: number | undefined = 0;
      while (
        waitMs === 0 &&
        platform.clock.now() - run.startedAt < (run.budgetMs ?? (run.forced ? Infinity : RUN_MS))
      ) {
        run.signal?.throwIfAborted();
        waitMs = await this.#advance(flowId, run);
      }
      if (waitMs !== undefined) later(waitMs);
    } catch (cause) {
      if (run.signal?.aborted) throw cause;
      const error = context(cause, `Failed to run flow ${flowId}`);
      const retryMs = await recordFailure(this.#parts, flowId, error).catch(platform.log.error);
      if (typeof retryMs === 'number') later(retryMs);
      if (run.forced) throw error;
      platform.log.error(error);
    }
  }

  /** Does the next thing. Returns how long to wait before the one after, or undefined to wait for a write. */
  async #advance(flowId: number, run: Run): Promise<number | undefined> {
    const { platform, reader } = this.#parts;
    const tablesIn = (catalog: CatalogState) => {
      const { sourceIds = [], sinkId = 0, state = [] } = catalog.flowById(flowId)?.installation ?? {};
      return [...sourceIds, sinkId].flatMap((id) => catalog.tableById(id) ?? []).concat(state);
    };
    const scheduled = (await this.#parts.catalog.current()).flowById(flowId)?.installation?.mode === 'scheduled';
    const snapshot = await reader.snapshot(tablesIn, { latest: run.forced && run.steps === 0, committed: !scheduled });
    try {
      const flow = snapshot.catalog.flowById(flowId);
      if (!flow) return undefined;
      const now = platform.clock.now();
      const { installation } = flow;
      const hasLane = installation && tablesIn(snapshot.catalog).some(({ lanes }) => lanes.includes(installation.lane));
      const progress = hasLane ? progressOf(flow, snapshot.manifestOf(installation.lane)) : undefined;
      const retryAt = progress?.failure?.retryAt ?? 0;
      if (retryAt > now && !run.forced) return retryAt - now;

      const tick = flow.evalIntervalMs === undefined || run.forced ? undefined : nextTick(flow, progress, now);
      const at = installation?.mode === 'scheduled' ? (tick ?? now) : now;
      const program = this.#programs.of(flow, snapshot.catalog, at);
      if (!program) return (await this.#programs.install(flow)) ? 0 : undefined;
      if (!progress) {
        await this.#commit(snapshot, flow, {
          progress: firstProgress(flow, snapshot.manifestOf(installation!.lane), program),
          writes: [],
        });
        return 0;
      }
      const idleMs = flow.evalIntervalMs === undefined ? undefined : Math.max(1, nextTick(flow, progress, now) - now);
      const isEarly = tick !== undefined && tick > now && progress.dirty.length === 0 && !run.target;
      const result = isEarly ? undefined : await this.#work(program, snapshot, progress, run, at);
      if (!result) return idleMs;
      if (result === 'stale') return 0;
      const lastTick = tick !== undefined && tick <= now ? tick : progress.lastTick;
      const committed = await this.#commit(snapshot, flow, {
        ...result,
        progress: { ...result.progress, lastTick, lastRunAt: now, failure: undefined },
      });
      if (committed) run.owed &&= subtract(run.owed, result.recomputed ?? []);
      if (committed && result.warm) this.#warmStates.keep(program, progress.revision + 1, result.warm);
      run.steps++;
      // Where jobs queue in this process, a backfill goes to the back of the queue after each step.
      return result.progress.dirty.length > 0 && !run.forced && this.#parts.jobs.requestLater ? 1 : 0;
    } finally {
      snapshot.release();
    }
  }

  /** Undefined if there is nothing to do. */
  async #work(
    program: Program,
    snapshot: Snapshot,
    progress: FlowProgress,
    run: Run,
    at: number,
  ): Promise<(StepResult & { readonly warm?: WarmState }) | 'stale' | undefined> {
    const { executor, limits } = this.#parts;
    const { following, bound, flow } = program;
    const turns = this.#queryTurns;
    if (!following) {
      if (run.forced && run.steps > 0) return undefined;
      return turns.take('routine', () => evaluate(program, snapshot, executor, progress, at));
    }

    const heads = headsOf(bound.sources, (lane) => snapshot.manifestOf(lane));
    // Lanes are read one after another, so another run may have got further than this one can see.
    if (Object.entries(heads).some(([lane, head]) => head < (progress.checkpoint[Number(lane)] ?? 0))) return 'stale';
    run.target = { ...heads, ...run.target };
    const unread = { after: progress.checkpoint, through: run.target };
    const isBehind = (table: Program['bound']['sources'][number]) =>
      table.lanes.some((lane) => (unread.after[lane] ?? 0) < unread.through[lane]!) &&
      hasChanged(snapshot, table, unread);
    const isTickDue = flow.evalIntervalMs !== undefined && !run.forced && run.steps === 0;
    const dirty = loadRanges(progress.dirty);
    const hasNews = bound.sources.some(isBehind) || readDifferently(progress.reads, following.reads);
    run.owed = hasNews ? undefined : intersectRanges(run.owed ?? dirty, dirty);
    if (run.owed?.length === 0) {
      return progress.failure || isTickDue ? { progress, writes: [] } : undefined;
    }
    const warm = this.#warmStates.take(program, progress.revision);
    const parts = { snapshot, executor, limits, turns, sharedChanges: this.#sharedChanges, warm, now: at };
    return { ...(await new Step({ ...following, state: flow.installation!.state! }, parts, progress).run()), warm };
  }

  async #commit(snapshot: Snapshot, flow: Flow, { progress, writes }: StepResult): Promise<boolean> {
    const { lane } = flow.installation!;
    const base = snapshot.manifestOf(lane).flows.get(flow.id);
    return this.#parts.sinkWriter.commit(snapshot.catalog, { flowId: flow.id, lane, base, progress, writes });
  }

  /** On AWS the readers of a sink run in this invocation: a chain of invocations would be cut off as a loop. */
  async #wakeReaders(flowId: number): Promise<void> {
    const { catalog, jobs } = this.#parts;
    const state = await catalog.current();
    const sink = state.tableById(state.flowById(flowId)?.installation?.sinkId ?? 0);
    const readers = sink ? state.flowsReading(storedIdOf(sink)) : [];
    for (const { id, evalIntervalMs, installation } of readers) {
      if (evalIntervalMs !== undefined || !installation?.sourceIds.includes(sink!.id)) continue;
      if (jobs.requestLater) jobs.requestLater({ kind: 'flow', flowId: id }, 0);
      else await this.run(id);
    }
  }
}
