import type { Column } from '../../catalog/objects.ts';
import { allNull, type Decoded } from '../parquet/decoded.ts';
import { type RowGroup, rowsOf } from './footer.ts';
import { readChunk, readRowGroups } from './local-file.ts';

const CAPACITY_BYTES = 64 * 2 ** 20;
/** Parsed, a footer takes about this many times its length. */
const FOOTER_GROWTH = 6;
const ENTRY_OVERHEAD_BYTES = 48;

/** Keeps the footers and the columns that were used most recently. A path always names the same bytes. */
export class DecodedCache {
  /** Least recently used first. */
  readonly #entries = new Map<object | string, { readonly value: unknown; readonly bytes: number }>();
  #bytes = 0;

  rowGroups(path: string): readonly RowGroup[] {
    return this.#kept(path, () => {
      const { groups, footerBytes } = readRowGroups(path);
      return { value: groups, bytes: FOOTER_GROWTH * footerBytes };
    });
  }

  column(path: string, group: RowGroup, { id, type }: Column): Decoded {
    const chunk = group.get(id);
    if (!chunk) return allNull(type, rowsOf(group));
    return this.#kept(chunk, () => {
      const value = readChunk(path, chunk, type);
      return { value, bytes: sizeOf(value) };
    });
  }

  #kept<T>(key: object | string, make: () => { value: T; bytes: number }): T {
    const entry = this.#entries.get(key) ?? make();
    if (!this.#entries.delete(key)) this.#bytes += entry.bytes;
    this.#entries.set(key, entry);
    if (this.#bytes > CAPACITY_BYTES) this.#shrink();
    return entry.value as T;
  }

  #shrink(): void {
    for (const [oldest, { bytes }] of this.#entries) {
      // Some way below, since finding the oldest entry of a Map is not free.
      if (this.#bytes <= 0.95 * CAPACITY_BYTES) return;
      this.#entries.delete(oldest);
      this.#bytes -= bytes;
    }
  }
}

function sizeOf(column: Decoded): number {
  if (column.kind === 'numbers') return column.values.byteLength + (column.valid?.length ?? 0);
  return column.entries.reduce((sum, entry) => sum + ENTRY_OVERHEAD_BYTES + entry.length, column.codes.byteLength);
}
