import type { Column } from '../../catalog/objects.ts';
import type { CatalogState } from '../../catalog/state.ts';
import { failure } from '../../errors/error.ts';
import type { Batch, TableWrite } from '../../storage/contracts.ts';
import { variableLength } from '../../values/value.ts';
import { concatVectors, type Vector } from '../../values/vector.ts';
import type { ResultBatch } from '../session.ts';
import type { StatementContext } from './statement-table.ts';

/** A statement's rows are one atomic write, so they are all in memory at once. */
const MAX_WRITE_BYTES = 128 * 1024 * 1024;
const BYTES_PER_ENTRY = 32;

function bytesOf(vector: Vector): number {
  if (vector.layout === 'fixed') return vector.values.byteLength;
  return vector.entries.reduce<number>(
    (sum, entry) => sum + BYTES_PER_ENTRY + variableLength(entry),
    vector.codes.byteLength,
  );
}

/** Joins a query's batches, whose vectors are those of `columns`. `advice` is for when they are too many. */
export async function collectBatch(
  batches: AsyncIterable<ResultBatch>,
  columns: readonly Column[],
  advice: string,
): Promise<Batch> {
  const parts: (readonly Vector[])[] = [];
  let [rowCount, bytes] = [0, 0];
  for await (const batch of batches) {
    parts.push(batch.vectors);
    rowCount += batch.rowCount;
    for (const vector of batch.vectors) bytes += bytesOf(vector);
    if (bytes > MAX_WRITE_BYTES) {
      throw failure(
        'RuntimeResourcesExhausted',
        `One statement writes at most ${MAX_WRITE_BYTES >> 20} MiB, and this one passed that at ${rowCount} rows, so nothing was changed; ${advice}`,
      );
    }
  }
  const joined = columns.map(
    ({ id, type }, index) =>
      [
        id,
        concatVectors(
          type,
          parts.map((part) => part[index]!),
        ),
      ] as const,
  );
  return { rowCount, columns: new Map(joined) };
}

/** Resolves once every later query sees the write. */
export async function commitWrite(state: CatalogState, write: TableWrite, context: StatementContext): Promise<void> {
  if (write.kind !== 'truncate' && write.batch.rowCount === 0) return;
  context.signal.throwIfAborted();
  await context.writer.write(state, [write], { visible: true, idempotencyKey: context.idempotencyKey });
}
