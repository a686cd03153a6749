import type { Table } from '../../catalog/objects.ts';
import { columnById } from '../../catalog/table.ts';
import type { Executor } from '../../executor/executor.ts';
import type { Expression } from '../../sql/plan/expression.ts';
import { outputOf, type Plan } from '../../sql/plan/plan.ts';
import { prune } from '../../sql/plan/prune.ts';
import { runPlan } from '../../sql/plan/run.ts';
import { type Predicate, type ScanRequest, scanColumnName } from '../../storage/contracts.ts';
import type { TimeRange } from '../../values/time-range.ts';
import { concatVectors, type Vector } from '../../values/vector.ts';
import type { Rows } from './strategy.ts';

/** Computes `expressions` over `input`, whole. `scan` gives the SQL of each table's rows. */
export async function selectRows(
  executor: Executor,
  input: Plan,
  expressions: readonly Expression[],
  scan: (request: ScanRequest) => Promise<string>,
): Promise<Rows> {
  const outputs = expressions.map(outputOf);
  const columns = outputs.map(({ column }) => column);
  const plan = prune({ plan: { kind: 'project', input, outputs }, columns });
  const running = await runPlan({ plan, columns }, executor, async (request) => ({ sql: await scan(request) }));
  try {
    const batches: (readonly Vector[])[] = [];
    let rowCount = 0;
    for await (const batch of running.batches) {
      batches.push(batch.vectors);
      rowCount += batch.rowCount;
    }
    return {
      rowCount,
      vectors: columns.map(({ type }, index) =>
        concatVectors(
          type,
          batches.map((vectors) => vectors[index]!),
        ),
      ),
    };
  } finally {
    await running.close();
  }
}

/** The request for only the rows in `ranges`, of which there is at least one, and the filter that goes with it. */
export function within(
  request: ScanRequest,
  ranges: readonly TimeRange[],
): { request: ScanRequest; condition: string } {
  const { table, columns, predicate } = request;
  const bound = (operator: '>=' | '<=', value: bigint): Predicate => ({
    kind: 'compare',
    column: table.timeIndex,
    operator,
    value,
  });
  const inRanges: Predicate = {
    kind: 'or',
    predicates: ranges.map(({ min, max }) => ({ kind: 'and', predicates: [bound('>=', min), bound('<=', max)] })),
  };
  return {
    request: {
      table,
      columns: columns.some(({ id }) => id === table.timeIndex)
        ? columns
        : [...columns, columnById(table, table.timeIndex)],
      predicate: predicate ? { kind: 'and', predicates: [predicate, inRanges] } : inRanges,
    },
    condition: `(${ranges.map(({ min, max }) => `${timeName(table)} BETWEEN ${min} AND ${max}`).join(' OR ')})`,
  };
}

export function timeName(table: Table): string {
  return scanColumnName({ id: table.timeIndex });
}
