import type { Executor } from '../../executor/executor.ts';
import type { Snapshot, TableWrite } from '../../storage/contracts.ts';
import type { FlowProgress } from '../../storage/manifest/progress.ts';
import type { TimeRange } from '../../values/time-range.ts';
import type { SharedChanges } from '../memory/shared-changes.ts';
import type { WarmState } from '../memory/warm-states.ts';
import type { QueryTurns } from '../query-turns.ts';

/** These bound a step's time and memory, so that a large backlog makes steady progress. */
export interface StepLimits {
  readonly foldRows: number;
  readonly recomputeRows: number;
  /** Up to this many changed rows make a small step, which folds them in memory if it can. */
  readonly smallRows: number;
}

export interface StepParts {
  readonly snapshot: Snapshot;
  readonly executor: Executor;
  readonly limits: StepLimits;
  readonly turns: QueryTurns;
  readonly sharedChanges: SharedChanges;
  /** The state as of the progress that the step begins from. It leaves it as of the progress that it returns. */
  readonly warm: WarmState;
  /** Read after the snapshot was opened, so that no scan hides a row that the step takes for live. */
  readonly now: number;
}

export interface StepResult {
  readonly progress: FlowProgress;
  readonly writes: readonly TableWrite[];
  readonly recomputed?: readonly TimeRange[];
}
