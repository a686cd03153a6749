import type { LogRow } from '../ingest/logs/log-batch.ts';
import type { LogRecord } from '../ingest/logs/record.ts';

export const IDENTITY_PIPELINE = 'greptime_identity';

/** What becomes of one record. A suffix is appended to the name of the record's table. */
export type Outcome =
  | { readonly kind: 'row'; readonly row: LogRow; readonly suffix: string }
  | { readonly kind: 'filtered' }
  | { readonly kind: 'dispatched'; readonly pipeline: string; readonly suffix: string };

/**
 * Ready to run, and shared by all requests. It may change `record`, and throws `badRecord`. `arrival`,
 * in epoch nanoseconds, is the time of a row that gets none from its record.
 */
export type Pipeline = (record: LogRecord, arrival: bigint) => Outcome;
