import { isPhysicalTable } from '../../catalog/metric-engine.ts';
import type { Table } from '../../catalog/objects.ts';
import type { CatalogState } from '../../catalog/state.ts';
import { columnById, keyColumns, mergeModeOf } from '../../catalog/table.ts';
import { failure } from '../../errors/error.ts';
import { type Expression, type Query, queryOf } from '../syntax/ast.ts';
import { requireTable } from './names.ts';
import { columnNamed, runQuery, shapeOfQuery } from './querying.ts';
import { affected, type StatementContext, type StatementTable } from './statement-table.ts';
import { collectBatch, commitWrite } from './writing.ts';

export const deleteStatements = {
  delete: {
    access: 'schema',
    async shape({ table: path, alias, where }, context) {
      const state = await context.catalog.current();
      const query = keysQuery(state, requireTable(state, path, context.session), where, alias);
      return { parameterTypes: (await shapeOfQuery(query, context)).parameterTypes };
    },
    async run({ table: path, alias, where }, context) {
      const state = await context.catalog.current();
      return affected(await deleteRows(state, requireTable(state, path, context.session), where, context, alias));
    },
  },

  truncate: {
    access: 'schema',
    async run({ table: path, ranges }, context) {
      const state = await context.catalog.current();
      const table = requireTable(state, path, context.session);
      if (ranges) {
        const operand = columnNamed(columnById(table, table.timeIndex).name);
        const operands = ranges.map(
          ([low, high]): Expression => ({ kind: 'between', operand, negated: false, low, high }),
        );
        await deleteRows(
          state,
          table,
          operands.length > 1 ? { kind: 'logical', operator: 'or', operands } : operands[0],
          context,
        );
      } else if (table.physicalTableId !== undefined) {
        // Its files hold other tables' rows too.
        await deleteRows(state, table, undefined, context);
      } else {
        await commitWrite(state, { kind: 'truncate', table }, context);
      }
      return affected(0);
    },
  },
} satisfies Partial<StatementTable>;

function keysQuery(state: CatalogState, table: Table, where: Expression | undefined, alias: string | undefined): Query {
  return queryOf({
    kind: 'select',
    items: keyColumns(table).map(({ name }) => ({ kind: 'expression', expression: columnNamed(name) })),
    from: {
      kind: 'table',
      path: [state.databaseOf(table).name, table.name],
      alias: alias === undefined ? undefined : { name: alias },
    },
    where,
  });
}

async function deleteRows(
  state: CatalogState,
  table: Table,
  where: Expression | undefined,
  context: StatementContext,
  alias?: string,
): Promise<number> {
  if (mergeModeOf(state.physicalTableOf(table)) === 'append') {
    throw failure(
      'InvalidArguments',
      `Single rows cannot be deleted under append_mode; give "${state.physicalTableOf(table).name}" a TTL, or TRUNCATE it`,
    );
  }
  const key = keyColumns(table);
  const query = keysQuery(state, table, where, alias);
  const { batches, catalog } = await runQuery(query, context, {
    readLatest: true,
    columnTypes: key.map(({ type }) => type),
  });
  if (catalog.findRelation(state.databaseOf(table), table.name)?.id !== table.id) {
    throw failure('InvalidArguments', `Another statement replaced table "${table.name}" meanwhile; run this one again`);
  }
  const batch = await collectBatch(batches, key, 'delete a shorter time range at a time, or use TRUNCATE TABLE');
  if (batch.rowCount > 0 && isPhysicalTable(table)) {
    throw failure('InvalidArguments', `"${table.name}" is a physical table; delete from its logical tables`);
  }
  await commitWrite(state, { kind: 'delete', table, batch }, context);
  return batch.rowCount;
}
