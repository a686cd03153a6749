import type { CatalogChange, CatalogState } from '../../catalog/state.ts';
import { ttlOf } from '../../catalog/ttl.ts';
import type { StatementContext } from './statement-table.ts';

/**
 * Runs `commit`, which is expected to make `change` to `before`. Rows that the old TTL hides are removed
 * first, or a longer TTL would bring them back; those that the new one hides are removed afterwards.
 */
export async function keepingRowsExpired(
  { maintenance }: StatementContext,
  before: CatalogState,
  change: CatalogChange,
  commit: () => Promise<CatalogState>,
): Promise<void> {
  const planned = before.after([{ ...change, nextId: before.nextId }]);
  const tables = before
    .all('table')
    .filter(
      (table) =>
        table.physicalTableId === undefined && ttlOf(before, table) !== ttlOf(planned, planned.tableById(table.id)!),
    );
  const expireUnder = async (state: CatalogState) => {
    for (const { id } of tables) {
      const table = state.tableById(id);
      if (table && ttlOf(state, table) !== 'forever') await maintenance.expireTable(table);
    }
  };
  await expireUnder(before);
  await expireUnder(await commit());
}
