import { checkRecord, partsOf, type WriteRecord } from '../../layers/engine/storage/write/record.ts';

/** A whole WAL record. Throws as `checkRecord` does. */
export async function decodeRecord(data: Uint8Array): Promise<WriteRecord> {
  const summary = checkRecord(data);
  return 'payload' in summary
    ? summary
    : { id: summary.id, rememberMs: summary.rememberMs, parts: await partsOf(data) };
}
