import { DEFAULT_LIMITS } from '../../layers/engine/flow/parts.ts';
import { CALL_FAULTS, type CallFault } from './world/process.ts';
import type { Random } from './world/random.ts';
import { MINUTE, SECOND } from './world/scheduler.ts';

export type Settings = ReturnType<typeof drawSettings>;

const AWS_ONLY: readonly CallFault[] = ['call lands after its timeout', 'throttling'];

/**
 * A seed's own world. Each leaves out some of the operations and faults and has much of the others, which
 * reaches states that one even mix would not.
 */
export function drawSettings(random: Random) {
  const local = random.chance(0.25);
  const some = (weight: number, chance = 0.6) => (random.chance(chance) ? weight * random.pick([0.5, 1, 2]) : 0);
  const onAws = (weight: number) => (local ? 0 : weight);
  const hasFlows = random.chance(0.35);
  const faultChance = (fault: CallFault) =>
    local && AWS_ONLY.includes(fault) ? 0 : some(/error|lands/.test(fault) ? 0.02 : 0.007, 0.5);
  const smallSteps = random.chance(0.2);
  // Files cost most of a run's time, so most seeds flush several writes at once, and a few flush nearly each.
  const flushing = random.pick([0.25, 0.25, 0.25, 0.5, 1]);
  return {
    local,
    clients: random.between(2, 6),
    thinkMs: (local ? 60 : 200) * flushing,
    flushing,
    tables: hasFlows ? 1 : random.between(1, 2),
    hasFlows,
    smallSteps,
    /** The shares of the writes that wait to be visible, and that carry an idempotency key. */
    visibleWrites: random.pick([0, 0.05, 0.2]) * flushing,
    keyedWrites: random.pick([0, 0.3, 0.9]),
    /** How many of these jobs run while faults do. DuckDB takes most of a run's time, and any job may be lost. */
    compactions: random.pick([1, 2, 3]),
    flowRuns: hasFlows ? random.pick([2, 2, 2, 3, 12]) : 0,
    operations: {
      write: 75,
      insert: some(8 * flushing),
      delete: some(2, 0.7),
      truncate: some(0.5, 0.3),
      query: 1.5,
      snapshot: 50 * random.pick([0.5, 1, 2]),
      flush: some(12 * flushing, 0.8),
      compact: some(0.4),
      sweep: 6 * random.pick([0.5, 1, 2]),
      'discard record': some(0.5),
      'alter table': some(2.5),
      'create table': some(0.3, 0.3),
      'drop table': some(0.3, 0.3),
      'create flow': hasFlows ? some(0.3, 0.4) : 0,
      'drop flow': hasFlows ? some(0.3, 0.3) : 0,
      'run flow': hasFlows ? some(1, 0.7) : 0,
      'read sink': hasFlows ? 0.8 : 0,
    },
    /** Drawn among the operations, and not counted with them. */
    upsets: {
      'bad record': some(1, 0.4),
      'stray record': onAws(some(1, 0.3)),
      reshard: onAws(some(2, 0.5)),
      'clock step': some(1, 0.3),
      lull: some(1.5),
    },
    callFaults: Object.fromEntries(CALL_FAULTS.map((fault) => [fault, faultChance(fault)])) as Record<
      CallFault,
      number
    >,
    cluster: {
      processes: random.between(2, 5),
      lanes: random.pick([1, 1, 2, 3]),
      maxSkewMs: random.pick([0, 2 * SECOND, 2 * MINUTE]),
      inlineBytes: random.pick([40_000, 40_000, 420, 0]),
      walReadBytes: random.pick([2 ** 26, 2 ** 26, 2 ** 26, 2500]),
      cacheBytes: random.pick([2 ** 30, 2 ** 30, 25_000]),
      engine: {
        flowLimits: {
          ...DEFAULT_LIMITS,
          ...(smallSteps && { foldRows: 100, recomputeRows: 60 }),
          ...(random.chance(0.25) && { smallRows: 0 }),
        },
      },
    },
    /** Mostly above what a double can hold. Only below it are files merged without DuckDB. */
    firstN: String(random.chance(0.6) ? 2n ** 53n + 1n : 1000n),
    maxEntryBytes: random.pick([65_536, 65_536, 700]),
    shards: random.pick([1, 2, 4]),
    recordsPerRead: random.pick([10_000, 10_000, 3]),
    delivery: {
      pollMs: random.pick([200, 500, 2 * SECOND]),
      redelivery: random.pick([0, 0.1, 0.3]),
      parentsFirst: random.chance(0.5),
    },
    /** The engine's constants, made so small that a short run reaches what they guard. See `bundle.js`. */
    constants: {
      SNAPSHOT_EVERY: random.pick([256, 16, 4]),
      PACK_FROM_OBJECTS: random.pick([500, 1]),
      SHELF_BYTES: random.pick([2 ** 20, 1]),
      FAN_IN: random.pick([8, 8, 3]),
      SMALL_ROWS: random.pick([32_768, 4]),
      MAX_FILES: random.pick([512, 512, 6]),
    },
  };
}
