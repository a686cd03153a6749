import { failure, MillraceError } from '../errors/error.ts';
import { LogBatchBuilder, type LogBatches, type RowShape, type Skipped } from '../ingest/logs/log-batch.ts';
import { badRecord, checkRecordCount, type LogRecord, type LogSource } from '../ingest/logs/record.ts';
import type { Pipelines } from './lookup.ts';

export interface RunOptions {
  /** The table of all records, or of the one with this index. */
  readonly table: string | ((index: number) => string);
  /** Leave out a bad record, instead of throwing. */
  readonly skipErrors?: boolean | undefined;
}

const MAX_DISPATCHES = 16;
/** A suffix taken from the wrong field would make a table for each line. */
const MAX_TABLES = 1000;

/** Turns records into columns. `now` is in epoch milliseconds. */
export function runPipeline(
  { first, named }: Pipelines,
  source: LogSource,
  { table, skipErrors }: RunOptions,
  now: number,
): LogBatches {
  const builders = new Builders();
  const skipped: Skipped[] = [];
  const skip = (index: number, reason: string) => {
    if (!skipErrors) throw failure('InvalidArguments', `${source.locate(index)}: ${reason}`);
    skipped.push({ index, reason });
  };
  // A nanosecond apart, so that records with no time of their own sort as they were sent.
  let arrival = BigInt(Math.floor(now)) * 1_000_000n;
  const run = (record: LogRecord, index: number) => {
    let name = typeof table === 'string' ? table : table(index);
    let outcome = first(record, arrival);
    for (let dispatches = 0; outcome.kind === 'dispatched'; dispatches++) {
      if (dispatches === MAX_DISPATCHES) {
        throw badRecord(`it was dispatched ${MAX_DISPATCHES} times, last to "${outcome.pipeline}"; break the circle`);
      }
      name += outcome.suffix;
      outcome = named(outcome.pipeline)(record, arrival);
    }
    arrival++;
    if (outcome.kind === 'row') builders.of(name + outcome.suffix, outcome.row.shape).add(outcome.row, index);
  };
  let index = 0;
  for (const record of source.records) {
    checkRecordCount(index + 1);
    let reason = record instanceof Map ? undefined : record.problem;
    try {
      if (record instanceof Map) run(record, index);
    } catch (error) {
      if (!(error instanceof MillraceError) || error.status !== 'InvalidArguments') throw error;
      reason = error.message;
    }
    if (reason !== undefined) skip(index, reason);
    index++;
  }
  const filled = builders.all.filter(({ origins }) => origins.length > 0);
  return {
    batches: filled.map((builder) => builder.finish((origin) => source.locate(origin))),
    origins: filled.map(({ origins }) => origins),
    skipped,
  };
}

class Builders {
  readonly all: LogBatchBuilder[] = [];
  readonly #byShape = new Map<RowShape, Map<string, LogBatchBuilder>>();

  of(table: string, shape: RowShape): LogBatchBuilder {
    let builder = this.#byShape.get(shape)?.get(table);
    if (builder) return builder;
    if (this.all.length === MAX_TABLES) throw badRecord(`a request writes to at most ${MAX_TABLES} tables`);
    builder = new LogBatchBuilder(table, shape);
    this.all.push(builder);
    this.#byShape.set(shape, (this.#byShape.get(shape) ?? new Map()).set(table, builder));
    return builder;
  }
}
