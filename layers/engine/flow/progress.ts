import type { Flow } from '../catalog/objects.ts';
import type { FlowProgress } from '../storage/manifest/progress.ts';
import type { Manifest } from '../storage/manifest/state.ts';
import type { Program } from './program.ts';
import { storeRanges } from './refresh/backlog.ts';

/** Undefined until the flow's current installation has committed any. */
export function progressOf(flow: Flow, manifest: Manifest): FlowProgress | undefined {
  const progress = manifest.flows.get(flow.id);
  return progress?.installationId === flow.installation?.id ? progress : undefined;
}

export function firstProgress(flow: Flow, manifest: Manifest, program: Program | undefined): FlowProgress {
  const { id, start, backfill } = flow.installation!;
  const all = program?.following?.shape.windows.all ?? { min: -(2n ** 63n), max: 2n ** 63n - 1n };
  return {
    installationId: id,
    revision: 0,
    checkpoint: start,
    dirty: backfill && flow.installation!.mode !== 'scheduled' ? storeRanges([all]) : [],
    inheritedThrough: manifest.nextSequence - 1,
    totals: { rowsRead: 0, incrementalSteps: 0, recomputeSteps: 0, changesSkipped: 0 },
  };
}

/** After a longer outage the older moments are passed over. */
const MAX_MISSED_TICKS = 60;

/** The next moment of the flow's `EVAL INTERVAL` to serve, which may lie ahead. Moments count from 1970. */
export function nextTick(flow: Flow, progress: FlowProgress | undefined, now: number): number {
  const interval = flow.evalIntervalMs!;
  const latest = Math.floor(now / interval) * interval;
  // A flow that follows its sources catches up in one run, and its first is due at once.
  if (flow.installation?.mode !== 'scheduled')
    return progress?.lastTick === undefined ? latest : Math.max(latest, progress.lastTick + interval);
  const next = (Math.floor((progress?.lastTick ?? flow.updatedAt) / interval) + 1) * interval;
  return Math.max(next, latest - (MAX_MISSED_TICKS - 1) * interval);
}
