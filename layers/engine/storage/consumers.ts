import type { Table } from '../catalog/objects.ts';
import type { CatalogState } from '../catalog/state.ts';
import type { Lanes } from './manifest/lane.ts';

/** Longer than a flow that lacks a source waits between two tries. */
const ADOPTION_MS = 600_000;

/**
 * The sequence number up to which every flow has read a table's rows on a lane. Later deletes and
 * expired rows stay in storage, since a flow learns from them which windows have changed.
 */
export async function consumedThrough(
  catalog: CatalogState,
  lanes: Lanes,
  table: Table,
  lane: number,
  now: number,
): Promise<number> {
  // A new table may be the one that such a flow waits for, which only its next run can tell.
  if (catalog.flowsLackingSources().length > 0 && now - table.createdAt < ADOPTION_MS) return 0;
  const checkpoints = catalog.flowsReading(table.id).map(async ({ id, installation }) => {
    const progress = (await lanes.get(installation!.lane).current()).flows.get(id);
    const sequences = progress?.installationId === installation!.id ? progress.checkpoint : installation!.start;
    return sequences[lane] ?? 0;
  });
  return Math.min(...(await Promise.all(checkpoints)));
}
