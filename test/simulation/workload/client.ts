import type { RunOptions } from '../../../layers/engine/sql/session.ts';
import type { Value } from '../../../layers/engine/values/value.ts';
import { valueAt } from '../../../layers/engine/values/vector.ts';
import type { ModelTable } from '../model/table.ts';
import type { Simulation } from '../simulation.ts';
import type { Node } from '../world/cluster.ts';

/** Begins one operation and resolves to whether it succeeded. Undefined if there is nothing to do it to. */
export type Operation = (simulation: Simulation) => Promise<boolean> | undefined;

export const HOSTS = ['a', 'b', 'c', 'd'];

export async function runSql({ engine }: Node, text: string, options: RunOptions = {}) {
  const result = { names: [] as string[], rows: [] as Value[][] };
  for await (const output of engine.sql.run(text, { database: 'public', timezone: 'UTC' }, options)) {
    if (output.kind !== 'rows') continue;
    result.names = output.columns.map(({ name }) => name);
    for await (const { rowCount, vectors } of output.batches) {
      for (let row = 0; row < rowCount; row++) result.rows.push(vectors.map((vector) => valueAt(vector, row)));
    }
  }
  return result;
}

export function anyTable({ tables, random }: Simulation, suits = (_: ModelTable) => true): ModelTable | undefined {
  return random.pick(tables.filter((table) => !table.dropped && suits(table)));
}

/** Returns what tells whether one of the tables was being dropped or renamed at some time since. */
export function watchMoves(tables: readonly ModelTable[]): () => boolean {
  const before = tables.map(({ moves }) => moves);
  // The count is odd while one is under way.
  return () => tables.some(({ moves }, index) => moves !== before[index] || moves % 2 === 1);
}

/** Runs `work` in some process. A refusal counts as a plain failure where `isExcused` says that it raced a change. */
export async function attempt(
  { cluster }: Simulation,
  label: string,
  work: (node: Node) => Promise<unknown>,
  isExcused: () => boolean = () => false,
  node = cluster.anyNode(),
): Promise<boolean> {
  let refused = false;
  const excuse = (error) => {
    refused = /NotFound|AlreadyExists|InvalidArguments|PlanQuery/.test(error.status) && isExcused();
    if (!refused) throw error;
  };
  return (await cluster.run(label, () => work(node).catch(excuse), node)) && !refused;
}

/** For a statement that does no harm when it is run twice. */
export async function untilDone(simulation: Simulation, text: string): Promise<void> {
  while (!(await attempt(simulation, text, (node) => runSql(node, text)))) await simulation.scheduler.sleep(200);
}

/**
 * Tells the rows of which a query between two moments can say nothing, because some clock finds them
 * expired and another does not, and those that it must not give.
 */
export function expiryBetween({ settings }: Simulation, { ttlMs }: ModelTable, from: number, to: number) {
  const cutoff = (now: number) => (ttlMs === undefined ? 0n : BigInt(now - ttlMs) * 1_000_000n);
  const [earliest, latest] = [cutoff(from - settings.cluster.maxSkewMs), cutoff(to + settings.cluster.maxSkewMs)];
  return { isUnsure: (ts: bigint) => ts >= earliest && ts < latest, isKept: (ts: bigint) => ts >= latest };
}
