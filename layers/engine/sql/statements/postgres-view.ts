import type { View } from '../../catalog/objects.ts';
import type { CatalogState } from '../../catalog/state.ts';
import type { NamedType } from '../../values/data-type.ts';
import { authorizeRead, userOf } from '../rights.ts';
import type { PostgresSession } from '../session.ts';
import type { Path } from '../syntax/statement.ts';
import { type PostgresCatalog, postgresCatalog, type Viewpoint } from '../system/postgres/catalog.ts';
import { postgresSystemTables } from '../system/postgres/tables.ts';
import type { PostgresView } from '../system/postgres/view.ts';
import type { StatementContext } from './statement-table.ts';
import { systemSource } from './system-source.ts';
import { variableRows } from './variables.ts';

/** Binds a table or a view, in the same statement. */
type ColumnsOf = (path: Path, state: CatalogState) => readonly NamedType[];

/** Set while a view is bound for its columns, so that views of pg_catalog do not describe each other without end. */
const describing = new WeakSet<StatementContext>();

/** Gives the same view for as long as the catalog is the same. */
export function postgresViews(
  postgres: PostgresSession,
  context: StatementContext,
  columnsOf: ColumnsOf,
): (state: CatalogState) => PostgresView {
  let last: PostgresView | undefined;
  return (state) => {
    if (last?.source.catalog !== state) last = postgresView(postgres, state, context, columnsOf);
    return last;
  };
}

function postgresView(
  postgres: PostgresSession,
  state: CatalogState,
  context: StatementContext,
  columnsOf: ColumnsOf,
): PostgresView {
  const { session } = context;
  const settings = () => variableRows(session);
  const viewpoint: Viewpoint = {
    ...postgres,
    user: userOf(session).name,
    schema: session.database,
    settings,
    setting: (name) => settings().find((row) => row[0] === name.toLowerCase())?.[1],
  };
  const columnsOfView = (view: View): readonly NamedType[] => {
    if (describing.has(context)) return [];
    describing.add(context);
    try {
      return columnsOf([state.databaseOf(view).name, view.name], state);
    } catch {
      // A view whose table was dropped must not keep the others from being listed.
      return [];
    } finally {
      describing.delete(context);
    }
  };
  const source = { ...systemSource(state, context), systemTables: postgresSystemTables, columnsOfView, viewpoint };
  let built: PostgresCatalog | undefined;
  return {
    source,
    user: userOf(session),
    catalog() {
      authorizeRead(session);
      built ??= postgresCatalog(source);
      return built;
    },
  };
}
