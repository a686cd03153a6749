import { type FixedVector, takeRows, type Vector } from '../../values/vector.ts';
import type { Batch } from '../contracts.ts';
import { parquetFile } from './file.ts';
import { dictionaryPages, type Pages, presenceBytes, storePages } from './pages.ts';
import { plainBytes, plainEntries } from './physical.ts';

/**
 * A batch as a Parquet file of one row group.
 *
 * hyparquet-writer's front end takes a JavaScript value for each cell and rebuilds every dictionary. A
 * vector is nearly a Parquet page already, so it goes straight to the library's page and footer writers.
 * Nothing is compressed: compaction soon replaces the file.
 */
export function encodeParquet({ columns }: Batch): Uint8Array {
  return parquetFile(
    [...columns].map(([id, vector]) => ({
      id,
      name: `c${id}`,
      type: vector.type,
      chunks: [storePages(pagesOf(vector))],
    })),
  );
}

function pagesOf(vector: Vector): Pages {
  if (vector.layout === 'dictionary') {
    const { type, codes, entries } = vector;
    return dictionaryPages(codes, { count: entries.length, plain: plainEntries(type, entries) });
  }
  const rows = vector.values.length;
  const data = [presenceBytes(vector.valid, rows), plainBytes(vector.type, withoutNulls(vector).values)];
  return { rows, encoding: 'PLAIN', data };
}

function withoutNulls(vector: FixedVector): FixedVector {
  const { valid } = vector;
  if (!valid) return vector;
  const rows = new Int32Array(valid.length);
  let count = 0;
  for (let row = 0; row < valid.length; row++) if (valid[row] !== 0) rows[count++] = row;
  return takeRows({ ...vector, valid: undefined }, rows.subarray(0, count)) as FixedVector;
}
