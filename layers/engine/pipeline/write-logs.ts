import { ingest, type WriteServices } from '../ingest/ingest.ts';
import type { LogBatches, Skipped } from '../ingest/logs/log-batch.ts';
import { type LogTarget, logPolicy } from '../ingest/logs/policy.ts';
import type { LogSource } from '../ingest/logs/record.ts';
import { ingestWhatFits } from '../ingest/misfits.ts';
import { type PipelineChoice, pipelinesFor } from './lookup.ts';
import { type RunOptions, runPipeline } from './run.ts';

export interface LogRequest extends LogTarget, RunOptions {
  readonly pipeline: PipelineChoice;
}

export interface LogsWritten {
  /** Records that a `filter` dropped count neither here nor as skipped. */
  readonly rows: number;
  /** In the source's order. */
  readonly skipped: readonly Skipped[];
}

/** Runs a pipeline over the records and stores its rows. Without `skipErrors`, one bad record stores nothing. */
export async function writeLogs(services: WriteServices, source: LogSource, request: LogRequest): Promise<LogsWritten> {
  const pipelines = await pipelinesFor(() => services.catalog.current(), request.pipeline);
  return storeLogBatches(services, runPipeline(pipelines, source, request, services.platform.clock.now()), request);
}

/** The second half of `writeLogs`, for a protocol that also has a table layout of its own. */
export async function storeLogBatches(
  services: WriteServices,
  { batches, origins, skipped }: LogBatches,
  request: LogTarget & Pick<RunOptions, 'skipErrors'>,
): Promise<LogsWritten> {
  const rows = origins.reduce((sum, { length }) => sum + length, 0);
  if (!request.skipErrors) {
    await ingest(services, batches, logPolicy(request));
    return { rows, skipped };
  }
  const misfits = await ingestWhatFits(services, batches, logPolicy(request));
  const refused = misfits.map(({ batch, row, reason }) => ({ index: origins[batch]![row]!, reason }));
  return { rows: rows - misfits.length, skipped: [...skipped, ...refused].sort((a, b) => a.index - b.index) };
}
