import { statusOf } from '../errors/error.ts';
import type { WriteOptions } from '../storage/contracts.ts';
import { lengthOf, takeRows } from '../values/vector.ts';
import { fitColumns, fitTimes } from './fit.ts';
import { ingest, type WriteServices } from './ingest.ts';
import { type NamedBatch, type NamedColumn, rowOf } from './named-batch.ts';
import { type SchemaPolicy, trialTables } from './schema-on-write.ts';

/** A row that its table could not take. */
export interface Misfit {
  /** An index into the batches. */
  readonly batch: number;
  readonly row: number;
  /** Reads on from `locate(row)` and a colon. */
  readonly reason: string;
}

/** As `ingest`, but stores the rows that fit their tables, and resolves to the others. */
export async function ingestWhatFits(
  services: WriteServices,
  batches: readonly NamedBatch[],
  options: SchemaPolicy & WriteOptions,
): Promise<Misfit[]> {
  const misfits: Misfit[] = [];
  let remaining = batches.map((batch, index) => ({ batch, index, rows: countTo(batch.times.length) }));
  // Each round leaves out at least one row. A third is needed only if the table changes meanwhile.
  for (;;) {
    const attempt = remaining.map(({ batch }) => batch);
    try {
      await ingest(services, attempt, options);
      return misfits;
    } catch (error) {
      if (statusOf(error) !== 'InvalidArguments') throw error;
      const known = misfits.length;
      const tables = trialTables(await services.catalog.current(), attempt, options);
      remaining = remaining.flatMap(({ batch, index, rows }, at) => {
        const refused = new Uint8Array(rows.length);
        const refuse = (row: number, reason: string) => {
          if (!refused[row]) misfits.push({ batch: index, row: rows[row]!, reason });
          refused[row] = 1;
        };
        fitColumns(tables[at]!, batch, refuse);
        fitTimes(tables[at]!, batch, refuse);
        const kept = countTo(rows.length).filter((row) => !refused[row]);
        return kept.length > 0 ? { batch: withRows(batch, kept), index, rows: kept.map((row) => rows[row]!) } : [];
      });
      if (misfits.length === known) throw error;
    }
  }
}

function countTo(length: number): Int32Array {
  return new Int32Array(length).map((_, index) => index);
}

function withRows(batch: NamedBatch, kept: Int32Array): NamedBatch {
  const places = new Int32Array(batch.times.length).fill(-1);
  kept.forEach((row, place) => {
    places[row] = place;
  });
  const columns = batch.columns.flatMap((column): NamedColumn[] => {
    const indexes = countTo(lengthOf(column.vector)).filter((index) => places[rowOf(column, index)]! >= 0);
    if (indexes.length === 0) return [];
    const rows = indexes.length === kept.length ? undefined : indexes.map((index) => places[rowOf(column, index)]!);
    const vector = takeRows(column.vector, indexes);
    return [{ ...column, vector, rows }];
  });
  const times = BigInt64Array.from(kept, (row) => batch.times[row]!);
  return { ...batch, times, columns, locate: (row) => batch.locate(kept[row]!) };
}
