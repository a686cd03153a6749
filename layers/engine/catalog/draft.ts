import { failure } from '../errors/error.ts';
import type { Database, Table, View } from './objects.ts';
import type { CatalogChange, CatalogState } from './state.ts';

/**
 * Tables made or changed on top of one version of the catalog, to commit as one change. Each step sees
 * the ones before it without copying the catalog, so one request can create thousands of tables.
 */
export class CatalogDraft {
  readonly #state: CatalogState;
  readonly #byId = new Map<number, Table>();
  readonly #byName = new Map<string, Table>();
  #tablesPerLane: number[] | undefined;

  constructor(state: CatalogState) {
    this.#state = state;
  }

  findRelation(database: Database, name: string): Table | View | undefined {
    return this.#byName.get(`${database.id} ${name}`) ?? this.#state.findRelation(database, name);
  }

  table(id: number): Table {
    const table = this.#byId.get(id) ?? this.#state.tableById(id);
    if (!table) throw failure('TableNotFound', 'The table was dropped while it was being changed');
    return table;
  }

  put(table: Table): Table {
    this.#byId.set(table.id, table);
    this.#byName.set(`${table.databaseId} ${table.name}`, table);
    return table;
  }

  /** Takes the lane with the fewest tables, or all of them from that one on. */
  takeLanes(available: number, spread: boolean): number[] {
    this.#tablesPerLane ??= this.#countTables(available);
    const counts = this.#tablesPerLane;
    const first = counts.indexOf(Math.min(...counts));
    const lanes = Array.from({ length: spread ? available : 1 }, (_, index) => (first + index) % available);
    for (const lane of lanes) counts[lane]!++;
    return lanes;
  }

  /** Undefined if nothing was put. */
  change(): CatalogChange | undefined {
    return this.#byId.size > 0 ? { put: [...this.#byId.values()] } : undefined;
  }

  #countTables(available: number): number[] {
    const counts = new Array<number>(available).fill(0);
    for (const table of this.#state.all('table')) {
      if (table.physicalTableId !== undefined) continue;
      for (const lane of table.lanes) if (lane < available) counts[lane]!++;
    }
    return counts;
  }
}
