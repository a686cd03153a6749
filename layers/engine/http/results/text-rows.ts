import type { ResultBatch } from '../../sql/session.ts';
import { type Vector, valueAt } from '../../values/vector.ts';
import type { Spelling } from './json-value.ts';

const CHUNK_CHARACTERS = 64 * 1024;

export interface RowLayout {
  /** One for each column. */
  readonly spellings: readonly Spelling[];
  readonly open: string;
  readonly betweenCells: string;
  readonly close: string;
  readonly betweenRows: string;
}

/** The rows as text, in chunks that end with a row. Returns how many rows there were. */
export async function* textRows(
  batches: AsyncIterable<ResultBatch>,
  layout: RowLayout,
): AsyncGenerator<string, number> {
  const { spellings, open, betweenCells, close, betweenRows } = layout;
  let total = 0;
  for await (const { rowCount, vectors } of batches) {
    const cells = vectors.map((vector, column) => cellsOf(vector, spellings[column]!));
    let text = '';
    for (let row = 0; row < rowCount; row++) {
      text += total++ === 0 ? open : betweenRows + open;
      for (let column = 0; column < cells.length; column++) {
        if (column > 0) text += betweenCells;
        text += cells[column]!(row);
      }
      text += close;
      if (text.length >= CHUNK_CHARACTERS) {
        yield text;
        text = '';
      }
    }
    if (text) yield text;
  }
  return total;
}

/** Spells each entry of a dictionary once. */
function cellsOf(vector: Vector, spell: Spelling): (row: number) => string {
  if (vector.layout === 'fixed') return (row) => spell(valueAt(vector, row));
  const spelled = new Array<string | undefined>(vector.entries.length + 1);
  return (row) => (spelled[vector.codes[row]! + 1] ??= spell(valueAt(vector, row)));
}
