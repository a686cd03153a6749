import type { Column, Table } from '../catalog/objects.ts';
import { CatalogState, DEFAULT_DATABASE } from '../catalog/state.ts';
import { failure } from '../errors/error.ts';
import { fitColumns, fitTimes } from '../ingest/fit.ts';
import { logPolicy } from '../ingest/logs/policy.ts';
import { type NamedBatch, rowOf } from '../ingest/named-batch.ts';
import { trialTables } from '../ingest/schema-on-write.ts';
import { groupBy } from '../values/group-by.ts';
import type { Value } from '../values/value.ts';
import { valuesOf } from '../values/vector.ts';

/** The reply spells out every cell, null or not. */
const MAX_CELLS = 100_000;

export interface DryRunTable {
  readonly table: Table;
  /** A column that a row has no value for is absent. */
  readonly rows: readonly ReadonlyMap<Column, Value>[];
}

/** What the batches would leave in an empty database. Throws what writing them there would. */
export function dryRun(batches: readonly NamedBatch[]): DryRunTable[] {
  const tables = trialTables(CatalogState.initial, batches, logPolicy({ database: DEFAULT_DATABASE }));
  const cells = batches.reduce((sum, { times }, index) => sum + times.length * tables[index]!.columns.length, 0);
  if (cells > MAX_CELLS) {
    throw failure('InvalidArguments', `A dry run shows at most ${MAX_CELLS} values, not ${cells}; send fewer records`);
  }
  return [...groupBy(batches, (_, index) => tables[index]!)].map(([table, own]) => ({
    table,
    rows: own.flatMap((batch) => rowsOf(table, batch)),
  }));
}

function rowsOf(table: Table, batch: NamedBatch): Map<Column, Value>[] {
  const timeIndex = table.columns.find(({ id }) => id === table.timeIndex)!;
  const rows = valuesOf(fitTimes(table, batch)).map((time) => new Map([[timeIndex, time]]));
  for (const { column, parts } of fitColumns(table, batch)) {
    for (const part of parts) {
      for (const [index, value] of valuesOf(part.vector).entries()) rows[rowOf(part, index)]!.set(column, value);
    }
  }
  return rows;
}
