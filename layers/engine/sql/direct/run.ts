import { setImmediate } from 'node:timers/promises';
import type { Column as TableColumn } from '../../catalog/objects.ts';
import { columnById, timeUnitOf } from '../../catalog/table.ts';
import { MillraceError } from '../../errors/error.ts';
import type { Executor } from '../../executor/executor.ts';
import type { Scan, ScanRequest } from '../../storage/contracts.ts';
import { Declined, decodedOf } from '../../storage/parquet/decoded.ts';
import type { Piece } from '../../storage/scan/pieces.ts';
import { storableTimes } from '../../values/time-range.ts';
import type { Value } from '../../values/value.ts';
import { vectorOf } from '../../values/vector.ts';
import { newColumn } from '../plan/expression.ts';
import { type Branch, columnsOf, filtered, type Grouped, type Plan } from '../plan/plan.ts';
import { finished, type RunningPlan, runPlan } from '../plan/run.ts';
import { sourcesOf } from '../plan/sources.ts';
import { Allowance } from './allowance.ts';
import { afterStep, isComputable, type Results, type Step } from './finish.ts';
import { Groups } from './groups.ts';
import { isBare, type Shape, shapeOf } from './shape.ts';
import { Tally } from './tally.ts';

/** Below this many rows, nothing is slow enough to need a second way. */
const MIN_ROWS = 10_000;
/** Above this many values, DuckDB's threads make up for its costlier grouping. */
const MAX_VALUES = 40_000_000;
const MAX_MERGED_ROWS = 200_000;
const VALUES_BETWEEN_PAUSES = 1_000_000;
const ROWS_PER_BATCH = 8192;

/** A plan that groups one table, with the steps that follow. */
export interface DirectPlan {
  readonly root: Branch;
  readonly group: Grouped;
  readonly shape: Shape;
  readonly steps: readonly Step[];
  /** What has to be scanned. */
  readonly request: ScanRequest;
}

/**
 * The usual query of a dashboard groups one table by tags and by time. DuckDB takes milliseconds to plan it, and
 * then hashes every row; but stored rows come in runs of one series, which can be added up as they lie.
 * Undefined for a plan of any other shape.
 */
export function directPlanOf(root: Branch): DirectPlan | undefined {
  const steps: Step[] = [];
  let plan = root.plan;
  for (; plan.kind === 'filter' || plan.kind === 'project' || plan.kind === 'order'; plan = plan.input)
    steps.unshift(plan);
  const shape = plan.kind === 'group' && steps.every(isComputable) ? shapeOf(plan) : undefined;
  if (!shape) return undefined;
  const [source, ...others] = sourcesOf(root.plan);
  if (source?.kind !== 'scan' || others.length > 0) return undefined;
  return {
    root,
    group: plan as Grouped,
    shape,
    steps,
    request: isBare(shape) ? source.request : withTime(source.request),
  };
}

function withTime(request: ScanRequest): ScanRequest {
  const { table, columns } = request;
  const time = columnById(table, table.timeIndex);
  return columns.some(({ id }) => id === time.id) ? request : { ...request, columns: [...columns, time] };
}

/** The plan's rows, or undefined where the data turns out to need DuckDB, which then also reports any error. */
export async function runDirectly(
  plan: DirectPlan,
  scan: Scan,
  executor: Executor,
  signal: AbortSignal | undefined,
): Promise<RunningPlan | undefined> {
  const { rowsRead, filesMerged } = scan.statistics;
  if (rowsRead < MIN_ROWS || (isBare(plan.shape) && filesMerged === 0)) return undefined;
  const allowance = new Allowance();
  try {
    const { groups, columns } = plan.steps.reduce(afterStep, await grouped(plan, scan, allowance, executor, signal));
    const batches = Array.from({ length: Math.ceil(groups.length / ROWS_PER_BATCH) }, (_, batch) => {
      const rows = groups.slice(batch * ROWS_PER_BATCH, (batch + 1) * ROWS_PER_BATCH);
      const vectors = plan.root.columns.map(({ id, type }) => vectorOf(type, rows.map<Value>(columns.get(id)!)));
      return { rowCount: rows.length, vectors };
    });
    return { ...finished(batches), close: async () => allowance.release() };
  } catch (error) {
    allowance.release();
    signal?.throwIfAborted();
    // A formula may fail on a row that DuckDB would never have computed it for.
    if (error instanceof Declined || error instanceof MillraceError) return undefined;
    throw error;
  }
}

async function grouped(
  plan: DirectPlan,
  scan: Scan,
  allowance: Allowance,
  executor: Executor,
  signal: AbortSignal | undefined,
): Promise<Results> {
  const { shape, group, request } = plan;
  const groups = new Groups(shape, allowance);
  const tallies = shape.measures.map((measure) => new Tally(measure, shape.time));
  const { pieces, merged } = await scan.pieces();
  if (merged && isBare(shape)) throw new Declined('keys repeat');
  const valuesIn = (piece: Piece) => piece.rowCount * (1 + shape.texts.length + shape.measures.length);
  if (pieces.reduce((sum, piece) => sum + valuesIn(piece), 0) > MAX_VALUES || (merged?.rows ?? 0) > MAX_MERGED_ROWS) {
    throw new Declined('the scan is too large');
  }
  let values = 0;
  const add = async (piece: Piece) => {
    const runs = groups.runsOf(piece);
    for (const tally of runs.count > 0 ? tallies : []) tally.add(piece, runs, groups.count);
    values += valuesIn(piece);
    if (values < VALUES_BETWEEN_PAUSES) return;
    values = 0;
    await setImmediate();
    signal?.throwIfAborted();
  };
  for (const piece of pieces) await add(piece);
  if (merged) for await (const piece of mergedPieces(shape, request, merged.sql, executor, signal)) await add(piece);

  const lists = [
    ...groups.keys(),
    ...tallies.map((tally, at) => tally.finish(group.aggregates[at]!.column.type, groups.count)),
  ];
  return {
    groups: Array.from({ length: groups.count }, (_, index) => index),
    columns: new Map(columnsOf(group).map(({ id }, index) => [id, (row: number) => lists[index]![row]!])),
  };
}

/** The rows that DuckDB has to merge by key, less those that fail a condition. */
async function* mergedPieces(
  { scan, conditions }: Shape,
  { columns }: ScanRequest,
  sql: string,
  executor: Executor,
  signal: AbortSignal | undefined,
): AsyncGenerator<Piece> {
  const outputs = columns.map(
    (source) =>
      scan.outputs.find((output) => output.source.id === source.id) ?? { column: newColumn(source.type), source },
  );
  const plan = conditions.reduce<Plan>(filtered, { ...scan, outputs });
  const root = { plan, columns: outputs.map(({ column }) => column) };
  const ranges = [storableTimes(timeUnitOf(scan.table))];
  const running = await runPlan(root, executor, async () => ({ sql }), signal);
  try {
    for await (const { rowCount, vectors } of running.batches) {
      const decoded = new Map(columns.map(({ id }, index) => [id, decodedOf(vectors[index]!)]));
      yield { rowCount, ranges, column: ({ id }: TableColumn) => decoded.get(id)! };
    }
  } finally {
    await running.close();
  }
}
