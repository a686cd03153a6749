import type { Executor } from '../../executor/executor.ts';
import { compare } from '../../sql/operators/comparison.ts';
import { constant } from '../../sql/plan/expression.ts';
import { filtered } from '../../sql/plan/plan.ts';
import type { Snapshot } from '../../storage/contracts.ts';
import type { FlowProgress } from '../../storage/manifest/progress.ts';
import { types } from '../../values/data-type.ts';
import { UTC } from '../../values/time-zone.ts';
import type { Program } from '../program.ts';
import { selectRows } from './select.ts';
import type { StepResult } from './step-parts.ts';
import { sinkWrites, withLosses } from './writes.ts';

/** One run of a scheduled flow, whose program was bound for the moment `at`. Its rows are written, and stay. */
export async function evaluate(
  program: Program,
  snapshot: Snapshot,
  executor: Executor,
  base: FlowProgress,
  at: number,
): Promise<StepResult> {
  const { bound, sink, flow } = program;
  const { plan, columns } = bound.root;
  const time = sink.timeOutput === undefined ? undefined : columns[sink.timeOutput];
  const since =
    flow.expireAfterMs === undefined
      ? undefined
      : constant(types.timestamp('millisecond'), BigInt(at - flow.expireAfterMs));
  let { rowsRead } = base.totals;
  const input = filtered(plan, time && since && compare('>=', time, since, UTC));
  const rows = await selectRows(executor, input, sink.rowOf(columns, at), async (request) => {
    const { sql, statistics } = await snapshot.scan(request);
    rowsRead += statistics.rowsRead;
    return sql;
  });
  const written = sinkWrites(sink, rows, at);
  const totals = withLosses({ ...base.totals, rowsRead, recomputeSteps: base.totals.recomputeSteps + 1 }, written);
  return { writes: written.writes, progress: { ...base, totals } };
}
