import type { Table } from '../../catalog/objects.ts';
import type { CatalogState } from '../../catalog/state.ts';
import { findColumn, keyColumns, mergeModeOf, SERIES_ID_COLUMN, TABLE_ID_COLUMN } from '../../catalog/table.ts';
import { ttlOf } from '../../catalog/ttl.ts';
import { failure } from '../../errors/error.ts';
import { types } from '../../values/data-type.ts';
import { constantVector } from '../../values/vector.ts';
import { concatBatches, splitBatch } from '../batch.ts';
import type { Batch, TableWrite } from '../contracts.ts';
import { partitionFinder } from '../partitions.ts';
import { completeBatch } from './complete.ts';
import type { RecordPart, RowsPart } from './record.ts';
import { SERIES_ID_SEEDS, seriesHashes } from './series-hash.ts';

const PUT_MODES = { last_row: 'replace', last_non_null: 'patch', append: 'append' } as const;

/** Each lane's share of a request, as writes to physical tables. */
export function partsByLane(
  catalog: CatalogState,
  writes: readonly TableWrite[],
  now: number,
): Map<number, RecordPart[]> {
  const lanes = new Map<number, RecordPart[]>();
  const add = (lane: number, part: RecordPart) => lanes.get(lane)?.push(part) ?? lanes.set(lane, [part]);
  for (const { table, mode, batches } of runsOf(catalog, writes, now)) {
    if (mode === 'truncate') {
      for (const lane of table.lanes) add(lane, { mode, tableId: table.id });
      continue;
    }
    const transient = ttlOf(catalog, table) === 'instant' || undefined;
    const { id: tableId, schemaVersion } = table;
    for (const [lane, batch] of spread(table, batches.length === 1 ? batches[0]! : concatBatches(batches))) {
      add(lane, { mode, tableId, schemaVersion, transient, batch });
    }
  }
  return lanes;
}

interface Run {
  readonly table: Table;
  readonly mode: RecordPart['mode'];
  readonly batches: Batch[];
}

/** Joins neighbouring writes to one physical table, so that thousands of metrics make one batch. */
function runsOf(catalog: CatalogState, writes: readonly TableWrite[], now: number): Run[] {
  const runs: Run[] = [];
  for (const write of writes) {
    const table = catalog.physicalTableOf(write.table);
    if (write.kind === 'truncate') {
      if (table !== write.table) throw failure('Unsupported', `"${write.table.name}" is a logical table; use DELETE`);
      runs.push({ table, mode: 'truncate', batches: [] });
    } else if (write.batch.rowCount > 0) {
      const mode = modeOf(write.kind, table);
      const columns = mode === 'delete' ? keyColumns(write.table) : write.table.columns;
      const complete = completeBatch(write.table, columns, write.batch, now);
      const batch = table === write.table ? complete : withSeriesIds(table, write.table, complete);
      const last = runs.at(-1);
      // Batches of one ordinary table come apart because their columns differ, and joined would be mostly nulls.
      if (table !== write.table && last?.table === table && last.mode === mode) last.batches.push(batch);
      else runs.push({ table, mode, batches: [batch] });
    }
  }
  return runs;
}

function modeOf(kind: 'put' | 'delete', table: Table): RowsPart['mode'] {
  const mode = PUT_MODES[mergeModeOf(table)];
  if (kind === 'put') return mode;
  if (mode !== 'append') return 'delete';
  throw failure(
    'InvalidArguments',
    `Table "${table.name}" has append_mode, so its rows cannot be deleted; use TRUNCATE or a TTL`,
  );
}

function withSeriesIds(physical: Table, logical: Table, batch: Batch): Batch {
  const [low, high] = SERIES_ID_SEEDS.map((seed) => seriesHashes(logical, batch, seed));
  const halves = new Uint32Array(batch.rowCount * 2);
  for (let row = 0; row < batch.rowCount; row++) {
    halves[2 * row] = low![row]!;
    halves[2 * row + 1] = high![row]!;
  }
  const columns = new Map(batch.columns);
  columns.set(findColumn(physical, TABLE_ID_COLUMN)!.id, constantVector(types.uint32, logical.id, batch.rowCount));
  columns.set(findColumn(physical, SERIES_ID_COLUMN)!.id, {
    layout: 'fixed',
    type: types.uint64,
    values: new BigUint64Array(halves.buffer),
  });
  return { rowCount: batch.rowCount, columns };
}

function spread(table: Table, batch: Batch): Map<number, Batch> {
  const { lanes } = table;
  if (lanes.length === 1) return new Map([[lanes[0]!, batch]]);
  if (table.options.spread === 'partitions') {
    const partitionOf = partitionFinder(table, batch);
    return splitBatch(batch, (row) => lanes[partitionOf(row) % lanes.length]!);
  }
  const hashes = seriesHashes(table, batch, 0);
  return splitBatch(batch, (row) => lanes[hashes[row]! % lanes.length]!);
}
