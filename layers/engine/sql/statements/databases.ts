import { changeDatabaseOptions, createDatabase, databaseExists, dropDatabase } from '../../catalog/databases.ts';
import type { CatalogState } from '../../catalog/state.ts';
import { failure } from '../../errors/error.ts';
import { databaseName, writableDatabase } from './names.ts';
import { keepingRowsExpired } from './retention.ts';
import { affected, type StatementTable } from './statement-table.ts';

export const databaseStatements = {
  createDatabase: {
    access: 'schema',
    async run({ name: written, ifNotExists, options }, { catalog }) {
      const name = databaseName(written);
      await catalog.update((state, allocator) =>
        ifNotExists && databaseExists(state, name) ? undefined : createDatabase(state, allocator, name, options),
      );
      return affected(1);
    },
  },

  alterDatabase: {
    access: 'schema',
    async run({ name, changes }, context) {
      const alter = (state: CatalogState) => ({ put: [changeDatabaseOptions(writableDatabase(state, name), changes)] });
      const before = await context.catalog.current();
      await keepingRowsExpired(context, before, alter(before), () => context.catalog.update(alter));
      return affected(0);
    },
  },

  dropDatabase: {
    access: 'schema',
    async run({ name, ifExists }, { catalog, session }) {
      await catalog.update((state) => {
        if (ifExists && !databaseExists(state, name)) return undefined;
        const change = dropDatabase(state, writableDatabase(state, name));
        if (name === session.database)
          throw failure('InvalidArguments', `Database "${name}" is in use; USE another one first`);
        return change;
      });
      return affected(0);
    },
  },
} satisfies Partial<StatementTable>;
