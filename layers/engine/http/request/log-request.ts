import type { WriteServices } from '../../ingest/ingest.ts';
import type { Skipped } from '../../ingest/logs/log-batch.ts';
import type { LogTarget } from '../../ingest/logs/policy.ts';
import type { LogSource } from '../../ingest/logs/record.ts';
import { countRejections, Rejections } from '../../ingest/rejections.ts';
import { toUtf8 } from '../../ingest/text-encoding.ts';
import type { RequestContext } from '../context.ts';
import { isWorthCancelling, NEVER_CANCELLED, withCancellation } from './cancellation.ts';
import { charsetOf } from './content-type.ts';
import { hintsOf } from './hints.ts';
import { idempotencyKeyOf } from './idempotency.ts';
import { databaseOf, type Parameters } from './parameters.ts';

/** Finding a record's line can take a pass over the body. */
const MAX_EXPLAINED = 10;

/** Runs `use` on the request's inflated body, within the request's time limit. */
export function withRequestBody<T>(
  c: RequestContext,
  use: (body: Buffer) => Promise<T>,
  implied?: 'identity' | 'snappy',
): Promise<T> {
  const read = (signal: AbortSignal) => c.get('bodies').withBody(c, signal, use, implied);
  return isWorthCancelling(c) ? withCancellation(c, read) : read(NEVER_CANCELLED);
}

export function bodyText(c: RequestContext, body: Buffer): string {
  return toUtf8(body, charsetOf(c)).toString();
}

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
