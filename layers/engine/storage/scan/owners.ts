import type { Table } from '../../catalog/objects.ts';
import type { CatalogState } from '../../catalog/state.ts';
import { findColumn, TABLE_ID_COLUMN } from '../../catalog/table.ts';
import type { RowSource } from './rows-sql.ts';

/** Which rows of the metric engine's shared files belong to `table`. Those of dropped tables belong to none. */
export function ownersOf(catalog: CatalogState, table: Table): RowSource['owners'] {
  const physical = catalog.physicalTableOf(table);
  const column = physical.engine === 'metric' ? findColumn(physical, TABLE_ID_COLUMN) : undefined;
  if (!column) return undefined;
  const owners =
    physical === table ? catalog.all('table').filter((other) => other.physicalTableId === table.id) : [table];
  return { column, tableIds: owners.map(({ id }) => id) };
}
