import type { Catalog } from '../catalog/catalog.ts';
import type { CatalogState } from '../catalog/state.ts';
import { context } from '../errors/error.ts';
import type { Platform } from '../platform/ports.ts';
import type { TableWrite, WriteOptions, Writer } from '../storage/contracts.ts';
import type { NamedBatch } from './named-batch.ts';
import { extendSchema, fittingTables, type SchemaPolicy } from './schema-on-write.ts';
import { toTableWrites } from './table-writes.ts';

export interface WriteServices {
  readonly platform: Platform;
  readonly catalog: Catalog;
  readonly writer: Writer;
}

/**
 * Stores what a decoder read from one request, and creates the tables and columns that it needs in one
 * change of the catalog. A request that is refused for its contents leaves no trace.
 */
export async function ingest(
  { platform, catalog, writer }: WriteServices,
  batches: readonly NamedBatch[],
  options: SchemaPolicy & WriteOptions,
): Promise<void> {
  const now = platform.clock.now();
  const writesFor = (state: CatalogState): TableWrite[] | undefined =>
    fittingTables(state, batches, options)?.flatMap((table, index) => toTableWrites(table, batches[index]!, now));
  try {
    let state = await catalog.current();
    let writes = writesFor(state);
    // It goes round again only if someone drops a table or a column just after it was made.
    while (!writes) {
      state = await catalog.update((latest, allocator) => {
        const change = extendSchema(latest, allocator, batches, options);
        // A trial on the catalog as it would be throws for any row that does not fit, before anything commits.
        if (change) writesFor(latest.after([{ ...change, nextId: latest.nextId }]));
        return change;
      });
      writes = writesFor(state);
    }
    const { idempotencyKey, visible } = options;
    if (writes.length > 0) await writer.write(state, writes, { idempotencyKey, visible });
  } catch (error) {
    throw context(error, `Failed to write to the database "${options.database}"`);
  }
}
