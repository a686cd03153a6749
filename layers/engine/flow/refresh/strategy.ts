import type { Table } from '../../catalog/objects.ts';
import type { Expression } from '../../sql/plan/expression.ts';
import type { Plan } from '../../sql/plan/plan.ts';
import type { NamedType } from '../../values/data-type.ts';
import type { TimeRange } from '../../values/time-range.ts';
import type { Vector } from '../../values/vector.ts';

/** The columns of a flow's state table besides the window's label, which is its time index. A name keeps its meaning. */
export interface StateLayout {
  readonly keys: readonly NamedType[];
  readonly fields: readonly NamedType[];
}

export interface Rows {
  readonly rowCount: number;
  readonly vectors: readonly Vector[];
}

/** What a strategy may read in one step. */
export interface StepReads {
  readonly state: Table;
  readonly now: number;
  /**
   * Computes `expressions` over `plan`. Its drivers give the rows in the step's windows, all of them or
   * only the additions; a scan of `state` gives the state of the same windows.
   */
  select(plan: Plan, expressions: readonly Expression[]): Promise<Rows>;
}

/** Each is in the order of its table's layout. Deletes go first. */
export interface Update {
  /** The label, then the keys and the fields of `StateLayout`. */
  readonly statePuts: Rows;
  readonly stateDeletes?: Rows;
  /** As `SinkLayout.columns`. */
  readonly sinkPuts: Rows;
  readonly sinkDeletes?: Rows;
}

/** What to do with additions to a window that has no state. */
export type Stateless = 'start' | 'recompute' | 'skip';

export interface Folded extends Update {
  /** The labels of the windows that were not folded, by what has to become of them. */
  readonly recompute: readonly TimeRange[];
  readonly skipped: number;
}

/** One way to keep a sink equal to a query. */
export interface Strategy {
  readonly layout: StateLayout;
  /** Takes in new rows without reading the old ones. Absent where that cannot be done. */
  fold?(reads: StepReads, stateless: (label: bigint) => Stateless): Promise<Folded>;
  recompute(reads: StepReads): Promise<Update>;
}
