import type { Catalog } from '../../catalog/catalog.ts';
import { failure } from '../../errors/error.ts';
import type { Objects, Platform } from '../../platform/ports.ts';
import { missingObject } from '../checksums.ts';
import { numberFiles } from '../flush/files.ts';
import { idsToRemember, takeWrites } from '../flush/intake.ts';
import { packRecords } from '../flush/packer.ts';
import { readBundle } from '../flush/set-aside.ts';
import type { FlushEntry } from '../manifest/entries.ts';
import type { Lane } from '../manifest/lane.ts';
import type { Manifest } from '../manifest/state.ts';
import { dataKey } from '../object-keys.ts';

interface Parts {
  readonly platform: Platform;
  readonly catalog: Catalog;
}

/** Copies of one write reach the WAL, and are set aside, within this time of each other. */
const COPIES_WITHIN_MS = 3_600_000;

/**
 * Flushes a set-aside record as if it had just arrived, and resolves to the tables that it wrote to. The
 * entry that adds its rows also takes it off the list, so that it is stored once however often this runs.
 */
export async function replayRecord({ platform, catalog }: Parts, lane: Lane, object: string): Promise<number[]> {
  const { objects, ids, clock } = platform;
  const data = await objects.get(object);
  if (!data) throw missingObject(object);
  const refusal = (cause: unknown) =>
    failure(
      'InvalidArguments',
      `The record ${object} cannot be replayed: ${cause instanceof Error ? cause.message : cause}`,
    );
  let tableIds: number[] = [];
  // A fence fails the attempt, and the next one begins after it.
  for (let base = await lane.current(); lists(base, object); ) {
    const { epoch } = base;
    const writes = await takeWrites(objects, base, [{ position: base.walPosition!, data, arrivedAt: clock.now() }]);
    const { data: rows, tableIds: written, defect, payload } = writes[0]!;
    if (defect !== undefined) throw refusal(defect);
    const key = dataKey(lane.number, epoch, ids.next(), 'pack');
    const state = await catalog.current();
    const tables = new Map(written.flatMap((id) => state.tableById(id) ?? []).map((table) => [table.id, table]));
    // A repeat of a write that has been stored since has nothing left to write.
    const records = written.length > 0 ? [rows] : [];
    const { files, truncated, bytes, defects } = await packRecords({ records, tables, object: key, now: clock.now() });
    if (defects.size > 0) throw refusal(defects.get(0));
    if (truncated.length > 0) throw refusal('It truncates a table, and would now remove newer rows too');
    if (files.length > 0) await objects.put(key, bytes);
    const spent = [...(await copiesOf(objects, base, object, data)), ...(payload === undefined ? [] : [payload])];
    base = await lane.commit((latest) =>
      lists(latest, object) && latest.epoch === epoch
        ? {
            ...settling(latest, spent, clock.now()),
            writeIds: idsToRemember(writes),
            files: numberFiles(files, latest.nextSequence),
          }
        : undefined,
    );
    tableIds = files.map((file) => file.tableId);
  }
  return tableIds;
}

/** Lists a bundle's records in its place. */
export async function openBundle({ platform }: Parts, lane: Lane, object: string): Promise<void> {
  const setAside = await readBundle(platform.objects, object);
  await lane.commit((latest) =>
    lists(latest, object) ? { ...settling(latest, [object], platform.clock.now()), setAside } : undefined,
  );
}

/** The records of a discarded bundle are left for the search for orphans. */
export async function discardRecord({ platform }: Parts, lane: Lane, object: string): Promise<void> {
  await lane.commit((latest) => (lists(latest, object) ? settling(latest, [object], platform.clock.now()) : undefined));
  platform.log.info(`Discarded the set-aside record ${object}`);
}

function lists(manifest: Manifest, object: string): boolean {
  return manifest.setAside.some((record) => record.object === object);
}

/** A flush that does not move the lane. */
function settling(manifest: Manifest, payloads: readonly string[], at: number): FlushEntry {
  const walPosition = manifest.walPosition!;
  return {
    kind: 'flush',
    at,
    walPosition,
    arrivedAt: 0,
    payloads,
    truncated: [],
    files: [],
    writeIds: [],
    setAside: [],
  };
}

/** `object`, and the records with the same bytes: a put that landed twice is set aside twice. */
async function copiesOf(objects: Objects, manifest: Manifest, object: string, data: Uint8Array): Promise<string[]> {
  const { at, reason } = manifest.setAside.find((record) => record.object === object)!;
  const copies = [object];
  for (const other of manifest.setAside) {
    if (other.object === object || other.reason !== reason || Math.abs(other.at - at) > COPIES_WITHIN_MS) continue;
    // The first bytes hold a checksum of the rest, and tell most records apart.
    const start = await objects.get(other.object, { offset: 0, length: 16 });
    if (!start || Buffer.compare(start, data.subarray(0, 16)) !== 0) continue;
    const whole = await objects.get(other.object);
    if (whole && Buffer.compare(whole, data) === 0) copies.push(other.object);
  }
  return copies;
}
