import type { Snapshot } from '../../storage/contracts.ts';
import type { FlowProgress } from '../../storage/manifest/progress.ts';
import { hull, overlaps } from '../../values/time-range.ts';
import type { Following } from '../program.ts';
import { filesOf } from './changes.ts';
import type { Stateless } from './strategy.ts';

/** What a fold from `base` does with additions to a window that has no state. `whole` is as in `Horizons`. */
export function statelessRule(
  flow: Following,
  snapshot: Snapshot,
  base: FlowProgress,
  whole: bigint,
): (label: bigint) => Stateless {
  const { windows, drivers } = flow.shape;
  const older = filesOf(snapshot, drivers[0]!, (file, lane) => file.minSequence <= (base.checkpoint[lane] ?? 0));
  const oldLabels = older.length > 0 ? windows.labelsOf(hull(older.map((file) => file.time))) : undefined;
  const inherited = filesOf(snapshot, flow.sink.table, (file) => file.minSequence <= base.inheritedThrough);
  const firstWhole = whole > windows.all.max ? undefined : windows.labelOf(whole);
  return (label) => {
    if (firstWhole !== undefined && label >= firstWhole) {
      return oldLabels && overlaps(oldLabels, { min: label, max: label }) ? 'recompute' : 'start';
    }
    // The window's older rows are gone, so starting anew would shrink what an earlier flow left in the sink.
    const time = flow.sinkTimeOf(label);
    return time !== undefined && inherited.some((file) => overlaps(file.time, { min: time, max: time }))
      ? 'skip'
      : 'start';
  };
}
