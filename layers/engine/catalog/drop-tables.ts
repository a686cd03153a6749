import { failure } from '../errors/error.ts';
import type { Table } from './objects.ts';
import type { CatalogChange, CatalogState } from './state.ts';

/** All of `tables`, or none. A physical table goes only with or after its logical tables. */
export function dropTables(state: CatalogState, tables: readonly Table[]): CatalogChange {
  const dropped = new Set(tables.map(({ id }) => id));
  const orphan = state
    .all('table')
    .find(
      ({ id, physicalTableId }) => physicalTableId !== undefined && dropped.has(physicalTableId) && !dropped.has(id),
    );
  if (orphan) {
    throw failure(
      'InvalidArguments',
      `Physical table "${state.physicalTableOf(orphan).name}" still holds the rows of "${orphan.name}"; drop its logical tables first`,
    );
  }
  return { drop: [...dropped] };
}
