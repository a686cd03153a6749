import type { Table } from '../../catalog/objects.ts';
import { hashText } from '../../values/hash.ts';
import { encodeValue } from '../../values/value.ts';
import { valueAt } from '../../values/vector.ts';
import type { Batch } from '../contracts.ts';

/** The seeds of the lower and the upper half of a metric's series id. */
export const SERIES_ID_SEEDS = [1, 2] as const;

/** What one tag adds to the hash of its series. `text` is the value as `encodeValue` gives it. */
export function tagHash(columnId: number, text: string, seed: number): number {
  return hashText(text, Math.imul(columnId, 0x9e3779b1) ^ seed);
}

/**
 * A 32-bit hash of each row's tags. It stays the same for a series when the table gains a tag: nulls
 * add nothing, and neither does a tag that older rows read as its default.
 */
export function seriesHashes(table: Table, batch: Batch, seed: number): Uint32Array {
  const hashes = new Uint32Array(batch.rowCount);
  for (const { id, initial } of table.columns) {
    const vector = batch.columns.get(id);
    if (!vector || initial || !table.primaryKey.includes(id)) continue;
    if (vector.layout === 'dictionary') {
      const byCode = Uint32Array.from(vector.entries, (entry) => tagHash(id, encodeValue(entry), seed));
      for (let row = 0; row < hashes.length; row++) {
        if (vector.codes[row]! >= 0) hashes[row]! += byCode[vector.codes[row]!]!;
      }
    } else {
      for (let row = 0; row < hashes.length; row++) {
        const value = valueAt(vector, row);
        if (value !== null) hashes[row]! += tagHash(id, encodeValue(value), seed);
      }
    }
  }
  return hashes;
}
