import type { Executor } from '../../executor/executor.ts';
import type { Scan, ScanRequest, ScanStatistics } from '../../storage/contracts.ts';
import type { Value } from '../../values/value.ts';
import { vectorOf } from '../../values/vector.ts';
import type { ResultBatch } from '../session.ts';
import { constant, rewrite } from './expression.ts';
import { type Branch, columnsOf, type Plan } from './plan.ts';
import { render } from './render.ts';
import { sourcesOf } from './sources.ts';

const LARGE_SCAN_BYTES = 16 * 2 ** 20;
const LARGE_ROW_BYTES = 2048;

export interface RunningPlan {
  /** Can be read once, until `close`. */
  readonly batches: AsyncIterable<ResultBatch>;
  /** Stops the work that is left. */
  close(): Promise<void>;
}

/** Starts a pruned plan, and resolves when its first rows are ready. `scan` says where each table's rows come from. */
export async function runPlan(
  root: Branch,
  executor: Executor,
  scan: (request: ScanRequest) => Promise<Pick<Scan, 'sql'> & Partial<Pick<Scan, 'statistics'>>>,
  signal?: AbortSignal,
): Promise<RunningPlan> {
  const types = root.columns.map((column) => column.type);
  const known = constantRows(root.plan);
  if (known) {
    const vectors = root.columns.map(({ id, type }) =>
      vectorOf(
        type,
        known.map((row) => row.get(id)!),
      ),
    );
    return finished([{ rowCount: known.length, vectors }]);
  }
  const execution = await executor.open(signal);
  try {
    const sources = new Map<Plan, string>();
    for (const source of sourcesOf(root.plan)) {
      signal?.throwIfAborted();
      if (source.kind === 'scan') {
        const { sql, statistics } = await scan(source.request);
        sources.set(source.plan, sql);
        if (statistics && hasLargeRows(statistics)) await execution.expectLargeValues();
      } else {
        const { table, columns } = source.plan;
        sources.set(
          source.plan,
          await execution.load(
            columns.map((column) => column.type),
            await table.rows(source.limit, { executor, scan, signal }),
          ),
        );
      }
    }
    const sql = render(root, {
      source: (plan) => sources.get(plan)!,
      callback: (...call) => execution.callSql(...call),
    });
    return { batches: await execution.stream(sql, types), close: () => execution.close() };
  } catch (error) {
    await execution.close();
    throw error;
  }
}

function hasLargeRows({ bytesRead, rowsRead }: ScanStatistics): boolean {
  return bytesRead > Math.max(LARGE_SCAN_BYTES, LARGE_ROW_BYTES * rowsRead);
}

/** A plan whose rows are all in hand. */
export function finished(batches: readonly ResultBatch[]): RunningPlan {
  async function* each() {
    yield* batches;
  }
  return { batches: each(), close: async () => {} };
}

/** The rows of a plan that folds to constants, by column id. Such a query need not wait for DuckDB to load. */
function constantRows(plan: Plan): Map<number, Value>[] | undefined {
  if (plan.kind !== 'values' && plan.kind !== 'project') return undefined;
  const columns = columnsOf(plan);
  const rows =
    plan.kind === 'values'
      ? plan.rows
      : constantRows(plan.input)?.map((row) =>
          plan.outputs.map(({ source }) =>
            rewrite(source, (node) =>
              node.kind === 'column' ? constant(node.type, row.get(node.id) ?? null) : undefined,
            ),
          ),
        );
  if (!rows?.every((row) => row.every((cell) => cell.kind === 'constant'))) return undefined;
  return rows.map(
    (row) => new Map(row.map((cell, index) => [columns[index]!.id, cell.kind === 'constant' ? cell.value : null])),
  );
}
