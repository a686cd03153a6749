import type { CatalogState } from '../catalog/state.ts';
import type { Lanes } from './manifest/lane.ts';

/**
 * The sequence number up to which every flow has read a table's rows on a lane. Later deletes and
 * expired rows stay in storage, since a flow learns from them which windows have changed.
 */
export async function consumedThrough(
  catalog: CatalogState,
  lanes: Lanes,
  tableId: number,
  lane: number,
): Promise<number> {
  const checkpoints = catalog.flowsReading(tableId).map(async ({ id, installation }) => {
    const progress = (await lanes.get(installation!.lane).current()).flows.get(id);
    const sequences = progress?.installationId === installation!.id ? progress.checkpoint : installation!.start;
    return sequences[lane] ?? 0;
  });
  return Math.min(...(await Promise.all(checkpoints)));
}
