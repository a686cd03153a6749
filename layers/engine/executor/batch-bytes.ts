import { failure, type MillraceError } from '../errors/error.ts';
import { shareOfHeap } from '../values/heap.ts';
import { sizeText } from '../values/size.ts';

export const ROWS_PER_CHUNK = 2048;

/** Of one call's results. DuckDB computes them for a whole chunk of rows at once, and counts them against no limit. */
export const MAX_BATCH_BYTES = shareOfHeap(1 / 8);

export function batchTooLarge(what: string): MillraceError {
  return failure(
    'RuntimeResourcesExhausted',
    `${what} are over the limit of ${sizeText(MAX_BATCH_BYTES)} for a batch of ${ROWS_PER_CHUNK} rows; ask for smaller values or fewer rows`,
  );
}
