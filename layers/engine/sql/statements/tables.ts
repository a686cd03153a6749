import { withColumn } from '../../catalog/alter-columns.ts';
import { requireColumn } from '../../catalog/columns.ts';
import { createTable, type TableSpec } from '../../catalog/create-table.ts';
import { dropTables } from '../../catalog/drop-tables.ts';
import type { Table } from '../../catalog/objects.ts';
import type { CatalogState } from '../../catalog/state.ts';
import { columnById } from '../../catalog/table.ts';
import { failure } from '../../errors/error.ts';
import type { Output } from '../session.ts';
import type { Path } from '../syntax/statement.ts';
import { columnSpecOf } from './defaults.ts';
import { findTable, notFound, qualify, requireTable, writableDatabase } from './names.ts';
import { partitioningSpecOf, partitioningSpecOfTable } from './partition-rules.ts';
import { affected, type StatementContext, type StatementTable } from './statement-table.ts';
import { declaredColumns, declaredKey, declaredOptions } from './table-definition.ts';

type Shape = Omit<TableSpec, 'database' | 'name'>;

export const tableStatements = {
  createTable: {
    access: 'write',
    async run(statement, context) {
      const { primaryKey, timeIndex, options, engine = 'mito' } = statement;
      if (engine !== 'mito' && engine !== 'metric') {
        throw failure('InvalidArguments', `There is no engine "${engine}"; use mito or metric`);
      }
      const columns = [];
      for (const column of statement.columns) columns.push(await columnSpecOf(column, context));
      const partitioning = statement.partitioning && partitioningSpecOf(statement.partitioning, columns, context.zone);
      const shape: Shape = { columns, primaryKey, timeIndex, engine, options, partitioning };
      return create(statement, context, () => shape);
    },
  },

  createTableLike: {
    access: 'schema',
    run: (statement, context) =>
      create(statement, context, (state) => shapeOf(state, requireTable(state, statement.source, context.session))),
  },

  dropTables: {
    access: 'schema',
    async run({ tables: paths, ifExists }, { catalog, session }) {
      await catalog.update((state) => {
        const tables = paths.flatMap((path) => {
          const name = qualify(path, session);
          const table = findTable(state, name);
          if (!table && !ifExists) throw notFound('table', name);
          return table ?? [];
        });
        return tables.length > 0 ? dropTables(state, tables) : undefined;
      });
      return affected(0);
    },
  },

  commentOnTable: {
    access: 'schema',
    async run({ table, comment }, { catalog, session }) {
      await catalog.update((state) => ({ put: [{ ...requireTable(state, table, session), comment }] }));
      return affected(0);
    },
  },

  commentOnColumn: {
    access: 'schema',
    async run({ table: path, column, comment }, { catalog, session }) {
      await catalog.update((state) => {
        const table = requireTable(state, path, session);
        return { put: [withColumn(table, { ...requireColumn(table, column), comment })] };
      });
      return affected(0);
    },
  },
} satisfies Partial<StatementTable>;

async function create(
  { table, ifNotExists }: { table: Path; ifNotExists: boolean },
  { catalog, session }: StatementContext,
  shapeIn: (state: CatalogState) => Shape,
): Promise<Output> {
  const { database: databaseName, name } = qualify(table, session);
  await catalog.update((state, allocator) => {
    const database = writableDatabase(state, databaseName);
    if (ifNotExists && state.findRelation(database, name)?.kind === 'table') return undefined;
    return createTable(state, allocator, { ...shapeIn(state), database, name });
  });
  return affected(0);
}

function shapeOf(state: CatalogState, table: Table): Shape {
  return {
    columns: declaredColumns(table),
    primaryKey: declaredKey(table).map(({ name }) => name),
    timeIndex: columnById(table, table.timeIndex).name,
    engine: table.engine,
    options: declaredOptions(state, table),
    partitioning: partitioningSpecOfTable(table),
  };
}
