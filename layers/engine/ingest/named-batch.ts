import type { AddedColumn } from '../catalog/add-columns.ts';
import type { PartitioningSpec } from '../catalog/partitions.ts';
import { failure } from '../errors/error.ts';
import type { TimeUnit } from '../values/data-type.ts';
import type { Vector } from '../values/vector.ts';

/** What a decoder gives for one column, before any table is known. */
export interface NamedColumn {
  readonly name: string;
  readonly role: 'tag' | 'field';
  /** Not empty. */
  readonly vector: Vector;
  /** The row of each value, ascending. Absent when every row has one. The other rows take the column's default. */
  readonly rows?: Int32Array | undefined;
  /**
   * The protocol declared neither type nor role, as in JSON. The values then also fill a tag of that name,
   * and a column that is made for integers may later be widened for other numbers.
   */
  readonly inferred?: boolean | undefined;
}

/** The rows of one request for one table, in the order in which they apply. */
export interface NamedBatch {
  readonly table: string;
  /** One for each row, and at least one. */
  readonly times: BigInt64Array;
  readonly timeUnit: TimeUnit;
  /**
   * A name appears once for each type that the request gave it, on separate rows. The first decides the
   * type of a column that has to be created, except among inferred numbers.
   */
  readonly columns: readonly NamedColumn[];
  /** Without one, a new table has its tags, then its fields, then `greptime_timestamp`. */
  readonly layout?: TableLayout | undefined;
  /** Where a row came from, as an error's first words: `Line 3`. */
  locate(row: number): string;
}

/** The columns that a table gets first, in this order, whether or not any row has a value for them. */
export interface TableLayout {
  /** The time index is among them. */
  readonly columns: readonly AddedColumn[];
  readonly timeIndex: string;
  readonly partitioning?: PartitioningSpec | undefined;
}

export function rowOf(column: Pick<NamedColumn, 'rows'>, index: number): number {
  return column.rows ? column.rows[index]! : index;
}

/** An error that names the row which brought it about. */
export function refusal(batch: NamedBatch, row: number, reason: string): Error {
  return failure('InvalidArguments', `${batch.locate(row)}: ${reason}`);
}
