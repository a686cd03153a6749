import type { Table } from '../../catalog/objects.ts';
import { hashText } from '../../values/hash.ts';
import { encodeValue } from '../../values/value.ts';
import { valueAt } from '../../values/vector.ts';
import type { Batch } from '../contracts.ts';

/**
 * A 32-bit hash of each row's tags. It stays the same for a series when the table gains a tag: nulls
 * add nothing, and neither does a tag that older rows read as its default.
 */
export function seriesHashes(table: Table, batch: Batch, seed: number): Uint32Array {
  const hashes = new Uint32Array(batch.rowCount);
  for (const { id, initial } of table.columns) {
    const vector = batch.columns.get(id);
    if (!vector || initial || !table.primaryKey.includes(id)) continue;
    const columnSeed = Math.imul(id, 0x9e3779b1) ^ seed;
    if (vector.layout === 'dictionary') {
      const byCode = Uint32Array.from(vector.entries, (entry) => hashText(encodeValue(entry), columnSeed));
      for (let row = 0; row < hashes.length; row++) {
        if (vector.codes[row]! >= 0) hashes[row]! += byCode[vector.codes[row]!]!;
      }
    } else {
      for (let row = 0; row < hashes.length; row++) {
        const value = valueAt(vector, row);
        if (value !== null) hashes[row]! += hashText(encodeValue(value), columnSeed);
      }
    }
  }
  return hashes;
}
