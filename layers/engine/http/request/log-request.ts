import type { WriteServices } from '../../ingest/ingest.ts';
import type { Skipped } from '../../ingest/logs/log-batch.ts';
import type { LogTarget } from '../../ingest/logs/policy.ts';
import type { LogSource } from '../../ingest/logs/record.ts';
import { countRejections, Rejections } from '../../ingest/rejections.ts';
import type { RequestContext } from '../context.ts';
import { hintsOf } from './hints.ts';
import { idempotencyKeyOf } from './idempotency.ts';
import { databaseOf, type Parameters } from './parameters.ts';

/** Finding a record's line can take a pass over the body. */
const MAX_EXPLAINED = 10;

/** `settings` are whatever else changes the meaning of `body`. */
export function logTargetOf(c: RequestContext, query: Parameters, body: Buffer, settings: unknown): LogTarget {
  const database = databaseOf(c, query.get('db'));
  const { visible, fixedSchema, tableOptions } = hintsOf(c);
  const idempotencyKey = idempotencyKeyOf(c, [database, JSON.stringify(settings)], body);
  return { database, visible, fixedSchema, tableOptions, idempotencyKey };
}

/** Counts what was left out where an operator will find it, since shippers read no replies, and explains the first. */
export async function reportSkipped(
  services: WriteServices,
  origin: { readonly database: string; readonly protocol: string },
  source: LogSource,
  skipped: readonly Skipped[],
): Promise<string[]> {
  const errors = skipped.slice(0, MAX_EXPLAINED).map(({ index, reason }) => `${source.locate(index)}: ${reason}`);
  const rejections = new Rejections();
  rejections.add('log record', skipped.length, errors[0] ?? '');
  await countRejections(services, origin, rejections);
  return errors;
}
