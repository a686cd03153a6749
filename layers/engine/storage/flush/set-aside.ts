import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';
import { context, newerFormat } from '../../errors/error.ts';
import { abridged } from '../../errors/excerpt.ts';
import type { Objects, Platform } from '../../platform/ports.ts';
import { damagedObject, missingObject } from '../checksums.ts';
import type { FlushEntry, SetAsideRecord } from '../manifest/entries.ts';
import { overflowKey, overflowPrefix, setAsideKey } from '../object-keys.ts';
import { mapLimited } from '../scan/limited.ts';
import type { Write } from './intake.ts';

/** A lane lists this many records for good. Later ones overflow, and each time as many more are made into a bundle. */
export const LISTED_RECORDS = 500;
const PUTS_AT_ONCE = 32;
const BUNDLE_FORMAT = 1;

/** Copies the writes to objects, and gives the changes to a lane's list that keep them all within its reach. */
export async function setWritesAside(
  platform: Platform,
  lane: number,
  listed: readonly SetAsideRecord[],
  writes: readonly Write[],
): Promise<Pick<FlushEntry, 'setAside' | 'bundled'>> {
  if (writes.length === 0) return { setAside: [] };
  const { objects, ids, clock, log } = platform;
  const overflows = ({ object }: SetAsideRecord) => object.startsWith(overflowPrefix(lane));
  const earlier = listed.filter(overflows);
  const room = LISTED_RECORDS - (listed.length - earlier.length);
  const added = await mapLimited([...writes.entries()], PUTS_AT_ONCE, async ([index, { data, defect }]) => {
    const object = index < room ? setAsideKey(lane, ids.next()) : overflowKey(lane, ids.next(), 'record');
    await objects.put(object, data);
    log.error(context(defect, `Set aside a record of lane ${lane} that cannot be flushed, as ${object}`));
    return { object, reason: abridged(defect instanceof Error ? defect.message : String(defect)), at: clock.now() };
  });

  // A bundle takes in the one before it, so the list stays as short however many records come.
  const overflow: SetAsideRecord[] = [...earlier, ...added.filter(overflows)];
  while (overflow.length > LISTED_RECORDS) {
    overflow.unshift(await putBundle(platform, lane, overflow.splice(0, LISTED_RECORDS)));
  }
  const bundled = earlier.filter((record) => !overflow.includes(record)).map(({ object }) => object);
  return {
    setAside: [...added.filter((record) => !overflows(record)), ...overflow.filter((each) => !earlier.includes(each))],
    bundled: bundled.length > 0 ? bundled : undefined,
  };
}

/** Those inside bundles included. */
export function countRecords(listed: readonly SetAsideRecord[]): number {
  return listed.reduce((sum, { holds = 1 }) => sum + holds, 0);
}

async function putBundle({ objects, ids }: Platform, lane: number, records: SetAsideRecord[]): Promise<SetAsideRecord> {
  const object = overflowKey(lane, ids.next(), 'bundle');
  await objects.put(object, await promisify(gzip)(JSON.stringify({ format: BUNDLE_FORMAT, value: records })));
  const holds = countRecords(records);
  const reason = `A bundle of ${holds} records; replaying it lists them, and discarding it discards them all`;
  return { object, reason, at: records.at(-1)!.at, holds };
}

export async function readBundle(objects: Objects, object: string): Promise<SetAsideRecord[]> {
  const data = await objects.get(object);
  if (!data) throw missingObject(object);
  const stored: { format?: unknown; value?: unknown } | undefined = await promisify(gunzip)(data)
    .then((text) => JSON.parse(text.toString()))
    .catch(() => undefined);
  const { format, value } = stored ?? {};
  if (typeof format === 'number' && format > BUNDLE_FORMAT)
    throw newerFormat(`The object ${object}`, format, BUNDLE_FORMAT);
  if (format !== BUNDLE_FORMAT || !Array.isArray(value) || !value.every(isRecord)) throw damagedObject(object);
  return value;
}

function isRecord(record: Partial<SetAsideRecord> | null): boolean {
  const { object, reason, at, holds = 1 } = record ?? {};
  return (
    /^set-aside\/[\w/-]+\.\w+$/.test(String(object)) &&
    typeof reason === 'string' &&
    [at, holds].every(Number.isSafeInteger)
  );
}
