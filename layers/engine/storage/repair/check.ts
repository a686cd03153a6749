import { Catalog } from '../../catalog/catalog.ts';
import { CatalogState } from '../../catalog/state.ts';
import { damage, isDamage } from '../../errors/error.ts';
import type { Platform } from '../../platform/ports.ts';
import { damagedObject, missingObject } from '../checksums.ts';
import { FLUSH_BYTES, takeWrites, type Write } from '../flush/intake.ts';
import { readBundle } from '../flush/set-aside.ts';
import type { SetAsideRecord } from '../manifest/entries.ts';
import { type Lane, Lanes } from '../manifest/lane.ts';
import type { Manifest } from '../manifest/state.ts';
import { findDamage } from './verify.ts';

/** What reading all of a store showed. */
export interface Findings {
  /** One sentence for each damaged or missing thing, which it names. */
  readonly damage: Set<string>;
  readonly setAside: SetAsideRecord[];
  files: number;
  bytes: number;
  unflushedRecords: number;
}

export interface CheckOptions {
  /** What opening the store has already met. */
  readonly faults?: readonly unknown[];
  /** Reads the journals that are not storage's own. */
  readonly readOthers?: (platform: Platform) => Promise<unknown>;
}

/** Changes nothing. Throws where it cannot tell: for storage that is out of reach, or a later release's format. */
export async function checkStore(store: Platform, { faults = [], readOthers }: CheckOptions = {}): Promise<Findings> {
  const findings: Findings = { damage: new Set(), setAside: [], files: 0, bytes: 0, unflushedRecords: 0 };
  const note = (error: unknown): undefined => {
    if (!isDamage(error)) throw error;
    findings.damage.add(error.message);
  };
  faults.forEach(note);
  // Damage that a reader gets round, it logs.
  const platform = { ...store, log: { ...store.log, error: note } };
  const { objects } = platform;
  const catalog = new Catalog(platform);
  const state = await catalog.current().catch(note);
  await readOthers?.(platform).catch(note);
  for (const lane of new Lanes(platform).all(state ?? CatalogState.initial)) {
    const manifest = await lane.current().catch(note);
    if (!manifest) continue;
    const files = [...manifest.files.values()].flat();
    findings.files += files.length;
    findings.bytes += files.reduce((sum, file) => sum + file.bytes, 0);
    findings.setAside.push(...manifest.setAside);

    const onWrite = ({ defect, payload, source }: Write) => {
      findings.unflushedRecords++;
      if (defect === undefined) return;
      const inLane = `The record at ${source.position} in the WAL of lane ${lane.number} cannot be read`;
      note(payload === undefined ? damage(inLane) : damagedObject(payload));
    };
    await readUnflushed(platform, catalog, lane, manifest, onWrite).catch(note);
    for (const { file, onlyIndex, error } of await findDamage(objects, lane, files)) {
      const table = state?.tableById(file.tableId);
      const name = state && table ? `"${state.databaseOf(table).name}.${table.name}"` : file.tableId;
      findings.damage.add(`${error.message} (${onlyIndex ? 'an index' : `${file.rows} rows`} of table ${name})`);
    }
    const kept = [...manifest.setAside];
    for (const { object, holds } of kept) {
      if (holds !== undefined) kept.push(...((await readBundle(objects, object).catch(note)) ?? []));
      else if (!(await objects.get(object, { offset: 0, length: 1 }))) note(missingObject(object));
    }
  }
  return findings;
}

/** Changes nothing, and throws unless this release can read the journals and the unflushed records. */
export async function assertReadable(store: Platform): Promise<void> {
  // The engine's own readers log what they get round.
  const platform = { ...store, log: { ...store.log, error() {} } };
  const catalog = new Catalog(platform);
  for (const lane of new Lanes(platform).all(await catalog.current())) {
    const manifest = await lane.current();
    // A snapshot's lists of files are decoded only when they are asked for.
    Array.from(manifest.files.values());
    await readUnflushed(platform, catalog, lane, manifest, () => undefined);
  }
}

/** Shows `visit` each record that awaits a flush. Throws if the lane holds rows that the catalog has no word of. */
async function readUnflushed(
  { wal, objects }: Platform,
  catalog: Catalog,
  lane: Lane,
  manifest: Manifest,
  visit: (write: Write) => void,
): Promise<void> {
  const tableIds = new Set(manifest.files.keys());
  let began: number | undefined;
  for (let after = manifest.walPosition, done = false; !done; ) {
    const { records, position, caughtUp, readAt } = await wal.read(lane.number, after, FLUSH_BYTES);
    for (let rest = records; rest.length > 0; ) {
      const writes = await takeWrites(objects, manifest, rest);
      for (const write of writes) {
        visit(write);
        for (const tableId of write.tableIds) tableIds.add(tableId);
      }
      rest = rest.slice(writes.length);
    }
    after = position;
    // Writers may outrun this reader, which then stops at the records that came after it began.
    began ??= readAt;
    done = caughtUp || (records.at(-1)?.arrivedAt ?? 0) > (began ?? Number.POSITIVE_INFINITY);
  }
  // Left alone, such rows would pass for a dropped table's, and be deleted.
  const { nextId } = await catalog.current();
  if ([...tableIds].some((id) => id >= nextId)) {
    throw damage(`The journal "catalog" lacks its newest entries, which lane ${lane.number} needs; restore them`);
  }
}
