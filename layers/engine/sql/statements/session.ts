import { authorize } from '../../auth/rights.ts';
import { databaseExists } from '../../catalog/databases.ts';
import { type CatalogState, DEFAULT_DATABASE } from '../../catalog/state.ts';
import { failure } from '../../errors/error.ts';
import { valueText } from '../../values/value-text.ts';
import { valueAt } from '../../values/vector.ts';
import { controls, userOf } from '../rights.ts';
import { type Expression, queryOf } from '../syntax/ast.ts';
import { databaseName } from './names.ts';
import { runQuery } from './querying.ts';
import { outputOf, textRows } from './results.ts';
import { affected, givesNoRows, type StatementContext, type StatementTable } from './statement-table.ts';
import { readVariable, withVariable } from './variables.ts';

/** The first of `names` that is a database. */
function firstDatabase(state: CatalogState, names: readonly string[]): string {
  return names.map(databaseName).find((name) => databaseExists(state, name)) ?? state.database(names[0]!).name;
}

async function settingOf(expression: Expression, context: StatementContext): Promise<string | undefined> {
  const query = queryOf({ kind: 'select', items: [{ kind: 'expression', expression }] });
  for await (const { vectors } of (await runQuery(query, context)).batches) {
    const value = valueAt(vectors[0]!, 0);
    if (value !== null) return valueText(vectors[0]!.type, value, context.zone);
  }
  return undefined;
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
    async run({ assignments }, context) {
      const { catalog, session } = context;
      let changed = session;
      for (const { name, value: written } of assignments) {
        const value = typeof written === 'object' ? await settingOf(written, context) : written;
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
    async run({ id, isQueryOnly }, { processes, session }) {
      const process = processes.get(id);
      const connection = session.mysql?.connections.get(id);
      const owner = process ?? connection;
      if (!owner) throw failure('InvalidArguments', `No request with the id '${id}' is running in this process`);
      if (!controls(session, owner)) authorize(userOf(session), 'schema', "stop another user's request");
      process?.stop();
      if (!isQueryOnly) connection?.close();
      return affected(process ? 1 : 0);
    },
  },
} satisfies Partial<StatementTable>;
