import { databaseExists } from '../../catalog/databases.ts';
import type { CatalogState } from '../../catalog/state.ts';
import { SEMANTIC_TYPES } from '../../catalog/table.ts';
import { failure } from '../../errors/error.ts';
import { typeName } from '../../values/data-type.ts';
import { describeStored, describeSystem, type Relation } from '../system/relations.ts';
import { spelledName } from '../system/spelling.ts';
import { findSystemTable } from '../system/tables.ts';
import { dialectOf } from './mysql-variables.ts';
import { databaseName, findStored, notFound, type QualifiedName, qualify, requireTable } from './names.ts';
import { columnsOfQuery, selectAll } from './querying.ts';
import { outputOf, textRows } from './results.ts';
import type { StatementTable } from './statement-table.ts';
import { foreignTableDefinition, tableDefinition, withClause } from './table-definition.ts';

export function requireRelation(state: CatalogState, name: QualifiedName): Relation {
  const stored = findStored(state, name);
  if (stored) return describeStored(state, stored);
  const system = findSystemTable(name.database, name.name);
  if (!system) throw notFound('table', name);
  return describeSystem(name.database, name.name.toLowerCase(), system);
}

export const describeStatements = {
  describe: {
    access: 'read',
    async run({ table }, context) {
      const state = await context.catalog.current();
      const relation = requireRelation(state, qualify(table, context.session));
      const columns: Relation['columns'] = relation.view
        ? columnsOfQuery(selectAll(table), state, context).map((column) => ({
            ...column,
            nullable: true,
            role: 'field',
          }))
        : relation.columns;
      const rows = columns.map(({ name, type, role, nullable, default: fallback = '' }) => [
        name,
        typeName(type),
        role === 'field' ? '' : 'PRI',
        nullable ? 'YES' : 'NO',
        fallback,
        SEMANTIC_TYPES[role],
      ]);
      return outputOf(textRows(['Column', 'Type', 'Key', 'Null', 'Default', 'Semantic Type'], rows));
    },
  },

  showCreateDatabase: {
    access: 'read',
    async run(statement, { catalog }) {
      const [state, name] = [await catalog.current(), databaseName(statement.name)];
      const options = databaseExists(state, name) ? state.findDatabase(name)?.options : state.database(name).options;
      const head = `CREATE DATABASE IF NOT EXISTS ${spelledName(name)}`;
      const definition = `${head}\n${withClause(options ?? {})}`.trimEnd();
      return outputOf(textRows(['Database', 'Create Database'], [[name, definition]]));
    },
  },

  showCreateTable: {
    access: 'read',
    async run({ table: path, forPostgres }, { catalog, session }) {
      const state = await catalog.current();
      const table = requireTable(state, path, session);
      const definition = forPostgres ? foreignTableDefinition(table) : tableDefinition(state, table);
      // A backslash can only be inside quotes, where a MySQL client that sends the text back has to escape it.
      const isEscaped = session.mysql && !forPostgres && dialectOf(session).backslashEscapes;
      const text = isEscaped ? definition.replaceAll('\\', '\\\\') : definition;
      return outputOf(textRows(['Table', 'Create Table'], [[table.name, text]]));
    },
  },

  showCreateView: {
    access: 'read',
    async run({ view: path }, { catalog, session }) {
      const name = qualify(path, session);
      const view = findStored(await catalog.current(), name);
      if (!view) throw notFound('view', name);
      if (view.kind !== 'view') throw failure('InvalidArguments', `"${view.name}" is a table; use SHOW CREATE TABLE`);
      return outputOf(textRows(['View', 'Create View'], [[view.name, view.definition]]));
    },
  },
} satisfies Partial<StatementTable>;
