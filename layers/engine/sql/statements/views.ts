import { checkDistinct, checkName, nameTaken } from '../../catalog/names.ts';
import type { View } from '../../catalog/objects.ts';
import type { CatalogState } from '../../catalog/state.ts';
import { failure } from '../../errors/error.ts';
import type { CreateView } from '../syntax/statement.ts';
import { findStored, notFound, qualify, writableDatabase } from './names.ts';
import { columnsOfQuery, selectAll } from './querying.ts';
import { affected, type StatementContext, type StatementTable } from './statement-table.ts';

export const viewStatements = {
  createView: {
    access: 'schema',
    async run(statement, context) {
      if (statement.orReplace && statement.ifNotExists) {
        throw failure('InvalidArguments', 'Give either OR REPLACE or IF NOT EXISTS, not both');
      }
      const { database: databaseName, name } = qualify(statement.view, context.session);
      checkName('view', name);
      await context.catalog.update((state, allocator) => {
        const database = writableDatabase(state, databaseName);
        const existing = state.findRelation(database, name);
        if (existing?.kind === 'view' && statement.ifNotExists) return undefined;
        if (existing && (existing.kind !== 'view' || !statement.orReplace)) throw nameTaken(database, name);
        checkQuery(statement, state, context);
        const view: View = {
          kind: 'view',
          id: existing?.id ?? allocator.newId(),
          databaseId: database.id,
          name,
          query: statement.queryText,
          defaultDatabase: context.session.database,
          columnNames: statement.columns,
          definition: statement.definition,
          createdAt: allocator.now,
        };
        // Binding the view in the catalog that holds it refuses one that reads itself.
        columnsOfQuery(selectAll([databaseName, name]), state.after([{ put: [view], nextId: state.nextId }]), context);
        return { put: [view] };
      });
      return affected(0);
    },
  },

  dropViews: {
    access: 'schema',
    async run({ views, ifExists }, { catalog, session }) {
      await catalog.update((state) => {
        const drop = views.flatMap((path) => {
          const name = qualify(path, session);
          const stored = findStored(state, name);
          if (stored?.kind === 'table')
            throw failure('InvalidArguments', `"${name.name}" is a table; DROP TABLE drops it`);
          if (!stored && !ifExists) throw notFound('view', name);
          return stored?.id ?? [];
        });
        return drop.length > 0 ? { drop } : undefined;
      });
      return affected(0);
    },
  },
} satisfies Partial<StatementTable>;

function checkQuery({ query, columns: names }: CreateView, state: CatalogState, context: StatementContext): void {
  const columns = columnsOfQuery(query, state, context);
  if (names && names.length !== columns.length) {
    throw failure('InvalidArguments', `The view names ${names.length} columns, but its query gives ${columns.length}`);
  }
  checkDistinct(names ?? [], 'The view');
}
