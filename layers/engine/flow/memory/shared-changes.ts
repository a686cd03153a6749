import type { Column } from '../../catalog/objects.ts';
import type { CatalogState } from '../../catalog/state.ts';
import { columnById, storedIdOf } from '../../catalog/table.ts';
import type { Executor } from '../../executor/executor.ts';
import type { ChangesRequest, Snapshot } from '../../storage/contracts.ts';
import { types } from '../../values/data-type.ts';
import type { TimeRange } from '../../values/time-range.ts';
import type { Value } from '../../values/value.ts';
import { valueAt } from '../../values/vector.ts';
import { newFiles } from '../refresh/changes.ts';

/** At least one row of `Snapshot.changes`. */
export interface ChangedRows {
  /** A list for each column. */
  readonly values: readonly (readonly Value[])[];
  readonly times: readonly bigint[];
  readonly added: readonly boolean[];
  readonly onlyAdditions: boolean;
  readonly time: TimeRange;
}

interface Load {
  /** Everything that its rows depend on. */
  readonly key: readonly unknown[];
  readonly rows: Promise<ChangedRows | undefined>;
  ended?: true;
}

/** Loads a source's latest changes once for all the flows that they woke. */
export class SharedChanges {
  readonly #executor: Executor;
  /** The ids of the columns that any flow reads, by table id. */
  readonly #wanted = new WeakMap<CatalogState, Map<number, Set<number>>>();
  /** The loads under way, and the last that ended. */
  #loads: Load[] = [];

  constructor(executor: Executor) {
    this.#executor = executor;
  }

  /** Undefined if no row has changed. */
  async read(snapshot: Snapshot, request: ChangesRequest): Promise<ChangedRows | undefined> {
    const { table, after, through } = request;
    if (newFiles(snapshot, table, request).length === 0) return undefined;
    const byTable = this.#wanted.get(snapshot.catalog) ?? new Map<number, Set<number>>();
    const ids = [...(byTable.get(table.id) ?? [table.timeIndex]), ...request.columns.map(({ id }) => id)];
    this.#wanted.set(snapshot.catalog, byTable.set(table.id, new Set(ids)));
    const columns = [...new Set(ids)].map((id) => columnById(table, id));

    // A manifest keeps a table's list of files for as long as they are the same.
    const lanes = table.lanes.flatMap((lane) => [
      snapshot.manifestOf(lane).files.get(storedIdOf(table)),
      after[lane],
      through[lane],
    ]);
    const key = [snapshot.catalog, table.id, columns.length, ...lanes];
    const shared = this.#loads.find((load) => key.every((part, index) => part === load.key[index]));
    const loaded = await (shared?.rows ?? this.#share({ key, rows: this.#load(snapshot, { ...request, columns }) }));
    const valuesOf = (column: Column) => loaded!.values[columns.findIndex(({ id }) => id === column.id)]!;
    return loaded && { ...loaded, values: request.columns.map(valuesOf) };
  }

  async #share(load: Load): Promise<ChangedRows | undefined> {
    this.#loads.push(load);
    try {
      const rows = await load.rows;
      this.#loads = this.#loads.filter(({ ended }) => !ended);
      load.ended = true;
      return rows;
    } catch (error) {
      this.#loads = this.#loads.filter((other) => other !== load);
      throw error;
    }
  }

  /** The time index is the first of the request's columns. */
  async #load(snapshot: Snapshot, request: ChangesRequest): Promise<ChangedRows | undefined> {
    const { sql } = await snapshot.changes(request);
    const columnTypes = [...request.columns.map(({ type }) => type), types.boolean];
    const values = columnTypes.map((): Value[] => []);
    const execution = await this.#executor.open();
    try {
      for await (const { rowCount, vectors } of await execution.stream(sql, columnTypes)) {
        for (const [index, vector] of vectors.entries()) {
          for (let row = 0; row < rowCount; row++) values[index]!.push(valueAt(vector, row));
        }
      }
    } finally {
      await execution.close();
    }
    const [times, added] = [values[0] as bigint[], values.pop() as boolean[]];
    if (times.length === 0) return undefined;
    const time = { min: times.reduce((a, b) => (b < a ? b : a)), max: times.reduce((a, b) => (b > a ? b : a)) };
    return { values, times, added, time, onlyAdditions: !added.includes(false) };
  }
}
