import { context } from '../errors/error.ts';
import { types } from '../values/data-type.ts';
import { vectorOf } from '../values/vector.ts';
import { ingest, type WriteServices } from './ingest.ts';
import type { NamedColumn } from './named-batch.ts';

/** What a protocol that stores part of a request can leave out, in the singular. */
export type Rejected = 'sample' | 'native histogram' | 'exemplar' | 'data point' | 'span' | 'log record' | 'attribute';

const MAX_REASONS = 3;

/** What one request could not store: how much of each kind, and the first few reasons. */
export class Rejections {
  readonly #kinds = new Map<Rejected, { count: number; reasons: Set<string> }>();

  add(kind: Rejected, count: number, reason: string): void {
    if (count === 0) return;
    const entry = this.#kinds.get(kind) ?? { count: 0, reasons: new Set() };
    entry.count += count;
    if (entry.reasons.size < MAX_REASONS) entry.reasons.add(reason);
    this.#kinds.set(kind, entry);
  }

  count(kind: Rejected): number {
    return this.#kinds.get(kind)?.count ?? 0;
  }

  entries(): { kind: Rejected; count: number; reason: string }[] {
    return [...this.#kinds].map(([kind, { count, reasons }]) => ({ kind, count, reason: [...reasons].join('. ') }));
  }

  /** For the sender. Empty if everything was stored. */
  message(): string {
    return this.entries()
      .map(({ kind, count, reason }) => `${count} ${kind}${count === 1 ? ' was' : 's were'} not stored: ${reason}.`)
      .join(' ');
  }
}

/**
 * Adds a request's rejections to `greptime_private.rejected_writes`. A counter in memory would be lost
 * with each Lambda. It never throws: the rest of the request is stored, and must not be sent again.
 */
export async function countRejections(
  services: WriteServices,
  origin: { readonly database: string; readonly protocol: string },
  rejections: Rejections,
): Promise<void> {
  const entries = rejections.entries();
  if (entries.length === 0) return;
  const text = (name: string, role: NamedColumn['role'], of: (entry: (typeof entries)[number]) => string) => ({
    name,
    role,
    vector: vectorOf(types.string, entries.map(of)),
  });
  const counts = entries.map(({ count }) => BigInt(count));
  const batch = {
    table: 'rejected_writes',
    times: new BigInt64Array(entries.length).fill(BigInt(services.platform.clock.now())),
    timeUnit: 'millisecond',
    columns: [
      text('database_name', 'tag', () => origin.database),
      text('protocol', 'tag', () => origin.protocol),
      text('kind', 'tag', ({ kind }) => kind),
      { name: 'rejected', role: 'field', vector: vectorOf(types.int64, counts) },
      text('reason', 'field', ({ reason }) => reason),
    ],
    locate: () => 'The count of rejected writes',
  } as const;
  await ingest(services, [batch], {
    database: 'greptime_private',
    newTables: { timeUnit: 'millisecond', options: { append_mode: 'true', ttl: '30d' } },
  }).catch((error: unknown) => services.platform.log.error(context(error, `Failed to count: ${rejections.message()}`)));
}
