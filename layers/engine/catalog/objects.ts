import type { DataType } from '../values/data-type.ts';

/** What the catalog holds. All of it is stored as JSON, so a change here is a change of format. */
export type CatalogObject = Database | Table | View | Flow | StoredPipeline;

/** Option names are in lower case. */
export type Options = Readonly<Record<string, string>>;

export interface Database {
  readonly kind: 'database';
  readonly id: number;
  readonly name: string;
  readonly options: Options;
}

export interface View {
  readonly kind: 'view';
  readonly id: number;
  readonly databaseId: number;
  readonly name: string;
  /** The query's text, bound anew at each use. */
  readonly query: string;
  /** The database in which the query's unqualified names are looked up. */
  readonly defaultDatabase: string;
  readonly columnNames?: readonly string[] | undefined;
  /** The statement that made the view, as `SHOW CREATE VIEW` spells it. */
  readonly definition: string;
  readonly createdAt: number;
}

/** One version of a log pipeline. Every database shares it. */
export interface StoredPipeline {
  readonly kind: 'pipeline';
  readonly id: number;
  readonly name: string;
  /** When it was uploaded, in epoch nanoseconds. No two versions of a name have the same. */
  readonly version: string;
  /** The database that the upload named, for display only. */
  readonly uploadedTo: string;
  readonly yaml: string;
}

export interface Table {
  readonly kind: 'table';
  readonly id: number;
  readonly databaseId: number;
  readonly name: string;
  readonly engine: 'mito' | 'metric';
  /** In the order of `SELECT *`. */
  readonly columns: readonly Column[];
  /** The ids of the tag columns, in key order. */
  readonly primaryKey: readonly number[];
  readonly timeIndex: number;
  readonly options: Options;
  readonly comment?: string | undefined;
  readonly partitioning?: Partitioning | undefined;
  /** Fixed at creation. More than one where the table is spread. */
  readonly lanes: readonly number[];
  /**
   * Set on a logical table of the metric engine, whose rows are kept in this table's files. Its columns
   * have the ids of the physical table's columns, and its storage options are the physical table's.
   */
  readonly physicalTableId?: number | undefined;
  /** Grows when older rows have to be read differently: see `Column.initial` and `Column.formerTypes`. */
  readonly schemaVersion: number;
  readonly nextColumnId: number;
  readonly createdAt: number;
}

export interface Column {
  /** From 1; never reused within the table. */
  readonly id: number;
  readonly name: string;
  readonly type: DataType;
  readonly nullable: boolean;
  readonly default?: ColumnDefault | undefined;
  readonly comment?: string | undefined;
  readonly indexes?: ColumnIndexes | undefined;
  /** What rows written under a schema version below `before` hold, encoded in the column's first type. */
  readonly initial?: { readonly before: number; readonly value: string } | undefined;
  /** Oldest first. Rows written under a version below `before` are cast from `type` through each later one. */
  readonly formerTypes?: readonly { readonly before: number; readonly type: DataType }[] | undefined;
  /**
   * Set on an Int64 column whose type was guessed from its first values: the types that hold every value
   * it was ever given. A writer takes a type off this list before it stores a value that the type cannot hold.
   */
  readonly widenableTo?: readonly WiderKind[] | undefined;
}

export type WiderKind = 'float64' | 'uint64';

/** Needs no SQL engine to apply. `text` is how `DESC` and `SHOW CREATE TABLE` spell it. */
export type ColumnDefault =
  | { readonly kind: 'now'; readonly text: string }
  | { readonly kind: 'value'; readonly text: string; readonly value: string | null };

/** Each index with its options, defaults filled in. */
export interface ColumnIndexes {
  readonly inverted?: Options | undefined;
  readonly skipping?: Options | undefined;
  readonly fulltext?: Options | undefined;
}

export interface Partitioning {
  readonly columns: readonly number[];
  /** `text` is the rule as `SHOW CREATE TABLE` spells it. */
  readonly partitions: readonly { readonly text: string; readonly rule: PartitionRule }[];
}

/** Null sorts before every value, so each row has a partition. `value` is as `encodeValue` gives it. */
export type PartitionRule =
  | { readonly kind: 'and' | 'or'; readonly rules: readonly PartitionRule[] }
  | { readonly kind: 'compare'; readonly column: number; readonly operator: Comparison; readonly value: string };

export type Comparison = '=' | '<>' | '<' | '<=' | '>' | '>=';

export interface Flow {
  readonly kind: 'flow';
  readonly id: number;
  /** Where the query's unqualified names are looked up. A flow's own name is unique across databases. */
  readonly databaseId: number;
  readonly name: string;
  readonly query: string;
  readonly timezone: string;
  readonly sink: { readonly database: string; readonly table: string };
  readonly expireAfterMs?: number | undefined;
  readonly evalIntervalMs?: number | undefined;
  readonly comment?: string | undefined;
  readonly options: Options;
  /** Absent while the flow waits for its sources to exist. */
  readonly installation?: FlowInstallation | undefined;
  readonly createdAt: number;
  readonly updatedAt: number;
}

/** For each lane, the sequence number up to which rows are meant. A lane that is left out is at 0. */
export type Sequences = Readonly<Record<number, number>>;

/** A flow as bound to tables. It is made anew when the flow is replaced, or what its query means changes. */
export interface FlowInstallation {
  /** From the catalog's ids, so a later installation has a higher one. */
  readonly id: number;
  /** Stands for the bound query and its sink. */
  readonly signature: string;
  /** A scheduled flow runs its query by the clock. The others follow their sources' changes. */
  readonly mode: 'incremental' | 'rowwise' | 'recompute' | 'scheduled';
  readonly sourceIds: readonly number[];
  readonly sinkId: number;
  /** For each column of the query by name, the id of the sink's column that takes it. */
  readonly mapping: readonly (readonly [name: string, columnId: number])[];
  /** The sink's lane, whose manifest also holds the flow's progress and its state. */
  readonly lane: number;
  /** A table that has no name in any database: what the flow remembers of each window. */
  readonly state?: Table | undefined;
  /** The flow follows the changes after these. */
  readonly start: Sequences;
  /** Whether it begins by computing every window that its source has. */
  readonly backfill: boolean;
}
