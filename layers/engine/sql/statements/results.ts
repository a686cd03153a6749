import { type NamedType, types } from '../../values/data-type.ts';
import type { Value } from '../../values/value.ts';
import { vectorOf } from '../../values/vector.ts';
import type { Output, ResultBatch } from '../session.ts';

/** A small result that is held whole. */
export interface Rows {
  readonly columns: readonly NamedType[];
  readonly rows: readonly (readonly Value[])[];
}

export function textRows(headings: readonly string[], rows: Rows['rows']): Rows {
  return { columns: headings.map((name) => ({ name, type: types.string })), rows };
}

export function batchOf({ columns, rows }: Rows): ResultBatch {
  const vectors = columns.map(({ type }, index) =>
    vectorOf(
      type,
      rows.map((row) => row[index]!),
    ),
  );
  return { rowCount: rows.length, vectors };
}

export function outputOf(result: Rows): Output {
  async function* batches() {
    if (result.rows.length > 0) yield batchOf(result);
  }
  return { kind: 'rows', columns: result.columns, batches: batches() };
}
