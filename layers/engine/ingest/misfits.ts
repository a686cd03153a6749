import type { Table } from '../catalog/objects.ts';
import type { CatalogState } from '../catalog/state.ts';
import { statusOf } from '../errors/error.ts';
import type { Status } from '../errors/status.ts';
import type { WriteOptions } from '../storage/contracts.ts';
import { lengthOf, takeRows } from '../values/vector.ts';
import { fitColumns, fitTimes, type Refuse } from './fit.ts';
import { ingest, type WriteServices } from './ingest.ts';
import { type NamedBatch, type NamedColumn, rowOf } from './named-batch.ts';
import { forbiddenColumns, type SchemaPolicy, storedTable, tableObstacle, trialTables } from './schema-on-write.ts';

/** A row that its table could not take. */
export interface Misfit {
  /** An index into the batches. */
  readonly batch: number;
  readonly row: number;
  /** Reads on from `locate(row)` and a colon. */
  readonly reason: string;
}

/** By row. */
type Reasons = Map<number, string>;

export const MISFIT_STATUSES: readonly Status[] = ['InvalidArguments', 'TableNotFound', 'TableColumnNotFound'];

/** Each is a pass over the request. */
const RETYPING_ROUNDS = 3;

/** As `ingest`, but stores the rows that fit their tables, and resolves to the others. */
export async function ingestWhatFits(
  services: WriteServices,
  batches: readonly NamedBatch[],
  options: SchemaPolicy & WriteOptions,
): Promise<Misfit[]> {
  const misfits: Misfit[] = [];
  let remaining = batches.map((batch, index) => ({ batch, index, rows: countTo(batch.times.length) }));
  // Each round leaves out at least one row. After the first few, another is needed only if the table changes meanwhile.
  for (let round = 0; ; round++) {
    const attempt = remaining.map(({ batch }) => batch);
    try {
      await ingest(services, attempt, options);
      return misfits;
    } catch (error) {
      if (!MISFIT_STATUSES.includes(statusOf(error))) throw error;
      const state = await services.catalog.current();
      // A request that has nowhere to go is set up wrongly, which a count of skipped rows would hide.
      if (round === 0 && attempt.every((batch) => tableObstacle(state, batch, options))) throw error;
      let reasons = attempt.map((batch) => withoutPlace(state, batch, options));
      if (reasons.every(({ size }) => size === 0)) {
        const tables = trialTables(state, attempt, options);
        reasons = attempt.map((batch, at) =>
          withWrongValues(
            tables[at]!,
            batch,
            round < RETYPING_ROUNDS ? newColumns(storedTable(state, options.database, batch.table), batch) : [],
          ),
        );
      }
      if (reasons.every(({ size }) => size === 0)) throw error;
      remaining = remaining.flatMap(({ batch, index, rows }, at) => {
        for (const [row, reason] of reasons[at]!) misfits.push({ batch: index, row: rows[row]!, reason });
        const kept = countTo(rows.length).filter((row) => !reasons[at]!.has(row));
        return kept.length > 0 ? { batch: withRows(batch, kept), index, rows: kept.map((row) => rows[row]!) } : [];
      });
    }
  }
}

function newColumns(table: Table | undefined, { columns }: NamedBatch): NamedColumn[] {
  const known = new Set(table?.columns.map(({ name }) => name));
  return columns.filter(({ name }) => !known.has(name));
}

/** The rows that need a table or a column which cannot be made. */
function withoutPlace(state: CatalogState, batch: NamedBatch, policy: SchemaPolicy): Reasons {
  const obstacle = tableObstacle(state, batch, policy);
  if (obstacle) return new Map(Array.from(batch.times, (_, row) => [row, obstacle]));
  const table = storedTable(state, policy.database, batch.table);
  const forbidden = table && forbiddenColumns(table, batch, policy);
  const reasons: Reasons = new Map();
  for (const sent of batch.columns) {
    const reason = forbidden?.get(sent.name);
    for (let index = 0; reason && index < lengthOf(sent.vector); index++) reasons.set(rowOf(sent, index), reason);
  }
  return reasons;
}

/**
 * The rows that `table` refuses. A new column has the type of its first value, and may get another once that row is
 * left out. So an `open` column whose first row is refused refuses no later ones yet.
 */
function withWrongValues(table: Table, batch: NamedBatch, open: readonly NamedColumn[]): Reasons {
  const refusals: Parameters<Refuse>[] = [];
  const refuse: Refuse = (...refusal) => void refusals.push(refusal);
  fitColumns(table, batch, refuse);
  fitTimes(table, batch, refuse);
  const firstRows = new Map(open.toReversed().map((sent) => [sent.name, rowOf(sent, 0)]));
  const refused = new Set(refusals.map(([row]) => row));
  // The earliest refused row never waits, so each round makes progress.
  const waits = (row: number, first = row) => first < row && refused.has(first);
  const reasons: Reasons = new Map();
  for (const [row, reason, name] of refusals) {
    if (!reasons.has(row) && !(name !== undefined && waits(row, firstRows.get(name)))) reasons.set(row, reason);
  }
  return reasons;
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
