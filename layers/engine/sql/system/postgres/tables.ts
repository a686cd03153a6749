import { databaseExists } from '../../../catalog/databases.ts';
import { INFORMATION_SCHEMA, PG_CATALOG } from '../../../catalog/names.ts';
import type { CatalogState } from '../../../catalog/state.ts';
import { describedColumns, schemaTables } from '../schema-tables.ts';
import { type SystemTable, systemTable, text } from '../system-table.ts';
import { findSystemTable, systemTables } from '../tables.ts';
import type { PostgresSource } from './catalog.ts';
import { postgresEmptyTables } from './empty-tables.ts';
import { postgresSchemaTables } from './schema-tables.ts';
import { postgresServerTables } from './server-tables.ts';
import { postgresTypeOf } from './types.ts';

const pgCatalog = new Map(Object.entries({ ...postgresSchemaTables, ...postgresServerTables, ...postgresEmptyTables }));

const standardColumns = systemTable(describedColumns, {
  udt_schema: text(PG_CATALOG),
  udt_name: text(({ type }) => postgresTypeOf(type).name),
  is_identity: text('NO'),
  is_generated: text('NEVER'),
  is_updatable: text('NO'),
});

/** information_schema.columns, with the further columns that PostgreSQL's tools read. */
const columns: SystemTable = {
  columns: [...schemaTables.columns!.columns, ...standardColumns.columns],
  async rows(source) {
    const [rows, more] = [await schemaTables.columns!.rows(source), await standardColumns.rows(source)];
    return rows.map((row, index) => [...row, ...more[index]!]);
  },
};

/** What a PostgreSQL session lists. Its tools would take a built-in table in any other schema for a user's. */
export const postgresSystemTables = new Map<string, ReadonlyMap<string, SystemTable<never>>>([
  [INFORMATION_SCHEMA, new Map(systemTables.get(INFORMATION_SCHEMA)).set('columns', columns)],
  [PG_CATALOG, pgCatalog],
]);

/** pg_catalog is on every search path, so its tables are found from any database. */
export function findPostgresTable(
  database: string,
  name: string,
  catalog: CatalogState,
): SystemTable<PostgresSource> | undefined {
  const common = findSystemTable(database, name);
  if (common) return common === schemaTables.columns ? columns : common;
  return database === PG_CATALOG || databaseExists(catalog, database) ? pgCatalog.get(name) : undefined;
}
