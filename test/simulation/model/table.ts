export interface Key {
  readonly host: string;
  /** In nanoseconds. */
  readonly ts: bigint;
}

/** A field that is null is left out. */
export interface Row extends Key {
  /** Every row has its own, so a row that is read names its write. */
  readonly n: bigint;
  readonly v?: bigint;
  readonly [field: string]: string | bigint | undefined;
}

export type Change =
  | { readonly kind: 'put'; readonly tableId: number; readonly rows: readonly Row[] }
  | { readonly kind: 'delete'; readonly tableId: number; readonly keys: readonly Key[] }
  | { readonly kind: 'truncate'; readonly tableId: number };

export interface AddedColumn {
  readonly name: string;
  readonly default: bigint | undefined;
  state: 'adding' | 'there' | 'dropping' | 'gone';
}

/** What the clients know of a table. */
export interface ModelTable {
  name: string;
  /** Of the table that holds its files. */
  readonly id: number;
  readonly lanes: readonly number[];
  /** Under `instant` flows see every row, and queries none. */
  readonly mode: 'last_row' | 'last_non_null' | 'append' | 'instant';
  readonly layout: 'plain' | 'hashed' | 'partitioned' | 'spread' | 'metric';
  readonly ttlMs: number | undefined;
  readonly columns: AddedColumn[];
  /** Counts the renames and drops that were begun. After one, a statement may miss the table or find another. */
  moves: number;
  isChanging: boolean;
  dropped: boolean;
  wasTruncated: boolean;
}

export const keepsEveryRow = ({ mode }: ModelTable): boolean => mode === 'append' || mode === 'instant';

export const keyOf = ({ host, ts }: Key): string => `${host} ${ts}`;

/** One lane's rows of one table, kept in the plainest way there is. */
export class Rows {
  readonly #table: ModelTable;
  readonly #rows = new Map<string | number, Row>();

  constructor(table: ModelTable) {
    this.#table = table;
  }

  get all(): Row[] {
    return [...this.#rows.values()];
  }

  /** Returns whether the change is one to this table. */
  apply(change: Change): boolean {
    if (change.tableId !== this.#table.id) return false;
    if (change.kind === 'truncate') this.#rows.clear();
    else if (change.kind === 'delete') for (const key of change.keys) this.#rows.delete(keyOf(key));
    else for (const row of change.rows) this.#put(row);
    return true;
  }

  #put(row: Row): void {
    const key = keepsEveryRow(this.#table) ? this.#rows.size : keyOf(row);
    this.#rows.set(key, this.#table.mode === 'last_non_null' ? { ...this.#rows.get(key), ...row } : row);
  }
}
