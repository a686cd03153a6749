import type { Flow } from '../catalog/objects.ts';
import type { CatalogState } from '../catalog/state.ts';
import type { FlowStatus } from '../sql/flow-commands.ts';
import { bytesOf } from '../storage/scan/scan.ts';
import { nextTick, progressOf } from './progress.ts';
import { filesOf, hasChanged, headsOf, type Manifests, newFiles } from './refresh/changes.ts';

/** What the manifests alone say of a flow: no Parquet is read. */
function observe(flow: Flow, catalog: CatalogState, manifests: Manifests) {
  const { installation } = flow;
  const progress = installation && progressOf(flow, manifests.manifestOf(installation.lane));
  const followed = installation?.mode === 'scheduled' ? [] : (installation?.sourceIds ?? []);
  const sources = followed.flatMap((id) => catalog.tableById(id) ?? []);
  const span = {
    after: progress?.checkpoint ?? installation?.start ?? {},
    through: headsOf(sources, manifests.manifestOf),
  };
  return { progress, sources, span, lacksSource: sources.length < followed.length };
}

/** Whether a run would find work. `canWait` is set where a run can also ask for itself at a later moment. */
export function isDue(flow: Flow, catalog: CatalogState, manifests: Manifests, now: number, canWait: boolean): boolean {
  const { progress, sources, span, lacksSource } = observe(flow, catalog, manifests);
  if (!progress) return true;
  if (progress.failure) return canWait || progress.failure.retryAt <= now;
  if (progress.dirty.length > 0 || lacksSource) return true;
  if (flow.evalIntervalMs !== undefined) return canWait || nextTick(flow, progress, now) <= now;
  return sources.some((table) => hasChanged(manifests, table, span));
}

export function statusOfFlow(flow: Flow, catalog: CatalogState, manifests: Manifests, now: number): FlowStatus {
  const { progress, sources, span } = observe(flow, catalog, manifests);
  const { state, mode } = flow.installation ?? {};
  const waitingSince = sources.flatMap((table) => newFiles(manifests, table, span)).map((file) => file.createdAt);
  if (mode === 'scheduled') waitingSince.push(nextTick(flow, progress, now));
  return {
    progress,
    lagMs: now - waitingSince.reduce((a, b) => Math.min(a, b), now),
    stateBytes: state ? bytesOf(filesOf(manifests, state)) : 0,
  };
}
