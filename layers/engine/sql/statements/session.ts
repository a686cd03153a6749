import { authorize } from '../../auth/rights.ts';
import { databaseExists } from '../../catalog/databases.ts';
import { type CatalogState, DEFAULT_DATABASE } from '../../catalog/state.ts';
import { failure } from '../../errors/error.ts';
import { controls, userOf } from '../rights.ts';
import { databaseName } from './names.ts';
import { outputOf, textRows } from './results.ts';
import { affected, givesNoRows, type StatementTable } from './statement-table.ts';
import { readVariable, withVariable } from './variables.ts';

/** The first of `names` that is a database. */
function firstDatabase(state: CatalogState, names: readonly string[]): string {
  return names.map(databaseName).find((name) => databaseExists(state, name)) ?? state.database(names[0]!).name;
}

export const sessionStatements = {
  use: {
    access: 'session',
    shape: givesNoRows,
    async run({ database }, { catalog, session }) {
      session.database = firstDatabase(await catalog.current(), [database]);
      return affected(0);
    },
  },

  set: {
    access: 'session',
    shape: givesNoRows,
    async run({ assignments }, { catalog, session }) {
      let changed = session;
      for (const { name, value } of assignments) {
        changed =
          name === 'search_path'
            ? { ...changed, database: firstDatabase(await catalog.current(), (value ?? DEFAULT_DATABASE).split(/, */)) }
            : withVariable(changed, name, value);
      }
      Object.assign(session, changed);
      return affected(0);
    },
  },

  showVariable: {
    access: 'session',
    run: async ({ name }, { session }) =>
      outputOf(textRows([session.postgres ? name : name.toUpperCase()], [[readVariable(session, name)]])),
  },

  // A PostgreSQL connection runs these itself.
  connectionCommand: {
    access: 'session',
    shape: givesNoRows,
    async run({ command }) {
      throw failure('Unsupported', `${command.verb.toUpperCase()} is for PostgreSQL connections`);
    },
  },

  kill: {
    access: 'session',
    async run({ id }, { processes, session }) {
      const process = processes.get(id);
      if (!process) throw failure('InvalidArguments', `No request with the id '${id}' is running in this process`);
      if (!controls(session, process)) authorize(userOf(session), 'schema', "stop another user's request");
      process.stop();
      return affected(1);
    },
  },
} satisfies Partial<StatementTable>;
