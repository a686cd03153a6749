import { failure, statusOf } from '../../errors/error.ts';
import type { Objects, WalRecord } from '../../platform/ports.ts';
import type { RememberedIds } from '../manifest/entries.ts';
import type { Manifest } from '../manifest/state.ts';
import { checkRecord, type RecordSummary } from '../write/record.ts';

/** How much one flush takes from the WAL, payloads included. It bounds the flush's memory. */
export const FLUSH_BYTES = 64 * 2 ** 20;
const PAYLOADS_AT_ONCE = 8;

/** A WAL record, with its payload if it points to one. */
export interface Write {
  readonly source: WalRecord;
  /** The bytes that hold the rows. */
  readonly data: Uint8Array;
  readonly id?: { readonly id: string; readonly rememberMs: number };
  readonly payload?: string;
  /** The tables that it writes to. Empty for a repeat. */
  readonly tableIds: readonly number[];
  /** Why the record can never be flushed. */
  readonly defect?: unknown;
}

/** Decodes records until `FLUSH_BYTES` are in hand, and empties those that repeat an earlier one. */
export async function takeWrites(
  objects: Objects,
  manifest: Manifest,
  records: readonly WalRecord[],
): Promise<Write[]> {
  const writes: Write[] = [];
  const decoded = records.map((source) => decode(source, source.data));
  const seenUntil = rememberedUntil(manifest, decoded);
  let bytes = 0;
  for (let next = 0; next < decoded.length && bytes < FLUSH_BYTES; next += PAYLOADS_AT_ONCE) {
    const group = decoded.slice(next, next + PAYLOADS_AT_ONCE).map(async (write) => {
      if (!write.id?.rememberMs) return fetchPayload(objects, write);
      const { arrivedAt } = write.source;
      // A repeat's payload may be collected already, so it is not fetched.
      if (arrivedAt <= (seenUntil.get(write.id.id) ?? -1)) return { ...write, id: undefined, tableIds: [] };
      seenUntil.set(write.id.id, arrivedAt + write.id.rememberMs);
      return fetchPayload(objects, write);
    });
    for (const write of await Promise.all(group)) {
      writes.push(write);
      bytes += write.data.length;
      // A client's second try was taken for a repeat of this one, whose payload is lost. The next flush takes it.
      if (write.defect !== undefined && write.payload !== undefined) return writes;
    }
  }
  return writes;
}

/** One list for each length of memory, kept until the last of its ids may be forgotten. */
export function idsToRemember(writes: readonly Write[]): RememberedIds[] {
  const lists = new Map<number, { until: number; ids: string[] }>();
  for (const { id, source, defect } of writes) {
    // A client may send again what was set aside.
    if (!id?.rememberMs || defect) continue;
    const list = lists.get(id.rememberMs) ?? { until: 0, ids: [] };
    list.until = Math.max(list.until, source.arrivedAt + id.rememberMs);
    list.ids.push(id.id);
    lists.set(id.rememberMs, list);
  }
  return [...lists.values()];
}

function rememberedUntil(manifest: Manifest, writes: readonly Write[]): Map<string, number> {
  const wanted = new Set(writes.flatMap(({ id }) => (id?.rememberMs ? id.id : [])));
  const found = new Map<string, number>();
  if (wanted.size === 0) return found;
  for (const { until, ids } of manifest.writeIds) for (const id of ids) if (wanted.has(id)) found.set(id, until);
  return found;
}

function decode(source: WalRecord, data: Uint8Array): Write {
  let record: RecordSummary;
  try {
    record = checkRecord(data);
  } catch (defect) {
    // A later release can flush its own records, so they wait for it.
    if (statusOf(defect) === 'Unsupported') throw defect;
    return { source, data, tableIds: [], defect };
  }
  const id = { id: record.id, rememberMs: record.rememberMs };
  return 'payload' in record
    ? { source, data, id, payload: record.payload, tableIds: [] }
    : { source, data, id, tableIds: record.tableIds };
}

async function fetchPayload(objects: Objects, pointer: Write): Promise<Write> {
  const { source, payload } = pointer;
  if (payload === undefined) return pointer;
  const data = await objects.get(payload);
  if (!data) return { ...pointer, defect: failure('StorageUnavailable', `The payload ${payload} is missing`) };
  return { ...decode(source, data), payload };
}
