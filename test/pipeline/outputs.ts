import { jsonSource } from '../../layers/engine/ingest/logs/sources.ts';
import { compilePipeline } from '../../layers/engine/pipeline/compile.ts';
import { dryRun } from '../../layers/engine/pipeline/dry-run.ts';
import { runPipeline } from '../../layers/engine/pipeline/run.ts';

export const NOW = 1_000_000;

/** The rows that a pipeline makes of JSON records, without their nulls and `greptime_timestamp`. */
export function outputs(yaml: string, ...records: (object | string)[]): Record<string, unknown>[] {
  const first = compilePipeline(yaml);
  const body = records.map((record) => (typeof record === 'string' ? record : JSON.stringify(record))).join('\n');
  const { batches } = runPipeline({ first, named: () => first }, jsonSource(body), { table: 't' }, NOW);
  return dryRun(batches)
    .flatMap(({ rows }) => rows)
    .map((row) =>
      Object.fromEntries(
        [...row].flatMap(([{ name }, value]) => (name === 'greptime_timestamp' ? [] : [[name, value]])),
      ),
    );
}
