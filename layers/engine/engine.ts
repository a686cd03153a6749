import { ATHENA_LIMITS, type AthenaLimits } from './athena/limits.ts';
import { AthenaQueries } from './athena/queries.ts';
import { Flows } from './flow/flows.ts';
import { DEFAULT_LIMITS, type FlowParts } from './flow/parts.ts';
import { JobQueue } from './platform/job-queue.ts';
import type { Job, Platform } from './platform/ports.ts';
import { openReadSide, type ReadSide } from './read-side.ts';
import { createSqlRunner } from './sql/runner.ts';
import type { SqlRunner } from './sql/session.ts';
import type { Regrouper } from './storage/compaction/regroup.ts';
import type { Packer } from './storage/flush/packer.ts';
import { openWriteSide, type WriteSide } from './write-side.ts';

export interface Engine extends WriteSide, ReadSide {
  readonly sql: SqlRunner;
  readonly athena: AthenaQueries;
  runJob(job: Job): Promise<void>;
  /** Fails the background queries, and waits for the other running jobs. The platform is its opener's to close. */
  close(): Promise<void>;
}

export interface EngineSettings {
  /** Where flushes do their work. This thread, unless stated. */
  readonly packer?: Packer;
  /** The same for the merges that need no DuckDB. */
  readonly regrouper?: Regrouper;
  readonly flowLimits?: Partial<FlowParts['limits']>;
  readonly athenaLimits?: Partial<AthenaLimits>;
}

/** The whole database on one platform. Where the platform runs no jobs, the engine runs its own. */
export function openEngine(platform: Platform, settings: EngineSettings = {}): Engine {
  const { flowLimits, athenaLimits, packer, regrouper } = settings;
  const runJob = (job: Job) => {
    if (job.kind === 'flow' || job.kind === 'flows') return flows.runJob(job);
    if (job.kind === 'athena') return athena.worker.run(job.id);
    if (job.kind !== 'sweep') return storage.maintenance.run(job);
    // Neither sweep's failure keeps the other from its work.
    return storage.maintenance.run(job).finally(() => athena.sweep().catch(platform.log.error));
  };
  const queue = platform.jobs ? undefined : new JobQueue(runJob, platform.log);
  const writeSide = openWriteSide(platform, queue, packer);
  const storage = { ...writeSide, ...openReadSide(writeSide, regrouper) };
  const flows = new Flows({ ...storage, limits: { ...DEFAULT_LIMITS, ...flowLimits } });
  const sql = createSqlRunner({ ...storage, flows });
  const athena = new AthenaQueries({ ...storage, sql, limits: { ...ATHENA_LIMITS, ...athenaLimits } });
  queue?.start();
  return {
    ...storage,
    sql,
    athena,
    runJob,
    async close() {
      athena.worker.interrupt();
      await queue?.close();
      await storage.executor.close();
    },
  };
}
