import { parseDuration } from '../values/duration.ts';
import type { Table } from './objects.ts';
import type { CatalogState } from './state.ts';

/** How long rows are kept after their time: nanoseconds, for ever, or only until flows have read them. */
export type Ttl = bigint | 'forever' | 'instant';

/** Undefined if `text` is no TTL. */
export function parseTtl(text: string): Ttl | undefined {
  const word = text.trim().toLowerCase();
  if (word === 'instant') return 'instant';
  if (word === 'forever' || word === '') return 'forever';
  const nanos = parseDuration(text);
  return nanos === 0n ? 'forever' : nanos;
}

/** The TTL of the table that stores the rows, or else that of its database. */
export function ttlOf(catalog: CatalogState, table: Table): Ttl {
  const physical = catalog.physicalTableOf(table);
  const text = physical.options.ttl ?? catalog.databaseOf(physical).options.ttl;
  return (text === undefined ? undefined : parseTtl(text)) ?? 'forever';
}
