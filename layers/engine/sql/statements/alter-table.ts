import { draftColumns } from '../../catalog/add-columns.ts';
import {
  changeColumnType,
  dropColumn,
  retypableColumn,
  setColumnDefault,
  setColumnIndex,
  unsetColumnIndex,
} from '../../catalog/alter-columns.ts';
import { changeTableOptions, renameTable, repartition } from '../../catalog/alter-table.ts';
import { requireColumn } from '../../catalog/columns.ts';
import { CatalogDraft } from '../../catalog/draft.ts';
import type { Column, Table } from '../../catalog/objects.ts';
import type { CatalogState } from '../../catalog/state.ts';
import { findColumn, mergeModeOf } from '../../catalog/table.ts';
import { failure } from '../../errors/error.ts';
import { sameType } from '../../values/data-type.ts';
import type { Alteration } from '../syntax/statement.ts';
import { columnSpecOf, convertedDefault, defaultOf } from './defaults.ts';
import { requireTable } from './names.ts';
import { repartitioned } from './partition-rules.ts';
import { keepingRowsExpired } from './retention.ts';
import { affected, type StatementContext, type StatementTable } from './statement-table.ts';

/** One alteration with its constants evaluated, so that it can be repeated if another change wins the race. */
type Step = (table: Table, draft: CatalogDraft, state: CatalogState) => Table;

type Planners = {
  readonly [Kind in Alteration['kind']]: (
    alteration: Extract<Alteration, { kind: Kind }>,
    table: Table,
    context: StatementContext,
  ) => Step | Promise<Step>;
};

const planners: Planners = {
  async addColumn({ column, ifNotExists, position }, _, context) {
    if (column.timeIndex) throw failure('InvalidArguments', 'A table has one time index, which it is created with');
    const spec = { ...(await columnSpecOf(column, context)), tag: column.primaryKey, position };
    return (table, draft) =>
      ifNotExists && findColumn(table, column.name) ? table : draftColumns(draft, table, [spec], context.now);
  },
  dropColumn:
    ({ column, ifExists }) =>
    (table) =>
      ifExists && !findColumn(table, column) ? table : dropColumn(table, column),
  changeType:
    ({ column, type }) =>
    (table) =>
      changeColumnType(table, column, type, convertedDefault(retypableColumn(table, column, type), type)),
  async setDefault({ column: name, default: expression }, planned, context) {
    const column = requireColumn(planned, name);
    const fallback = expression && (await defaultOf(expression, column, context));
    return (table) => setColumnDefault(unchanged(table, column), name, fallback);
  },
  setIndex:
    ({ column, index, options }) =>
    (table) =>
      setColumnIndex(table, column, index, options),
  unsetIndex:
    ({ column, index }) =>
    (table) =>
      unsetColumnIndex(table, column, index),
  rename:
    ({ name }) =>
    (table, _, state) =>
      renameTable(state, table, name),
  changeOptions:
    ({ changes }) =>
    (table) =>
      changeTableOptions(table, changes),
  repartition: (change, _, context) => (table) => repartition(table, repartitioned(table, change, context.zone)),
};

/** `table`, if a default that was worked out for `column` still suits it. */
function unchanged(table: Table, column: Column): Table {
  const current = requireColumn(table, column.name);
  if (sameType(current.type, column.type)) return table;
  throw failure('InvalidArguments', `Another statement changed column "${column.name}" meanwhile; run this one again`);
}

/** Under `last_non_null`, a value that fails to convert would uncover the one that it replaced. */
function needsMergingFirst(before: Table, after: Table): boolean {
  const retyped = before.columns.some(({ id, formerTypes }) =>
    after.columns.some((column) => column.id === id && column.formerTypes !== formerTypes),
  );
  return retyped && mergeModeOf(before) === 'last_non_null';
}

export const alterTableStatements = {
  alterTable: {
    access: 'schema',
    async run({ table: path, alterations }, context) {
      const before = await context.catalog.current();
      const table = requireTable(before, path, context.session);
      const trial = new CatalogDraft(before);
      const steps: Step[] = [];
      for (const alteration of alterations) {
        const plan = planners[alteration.kind] as (
          ...args: [Alteration, Table, StatementContext]
        ) => Step | Promise<Step>;
        const step = await plan(alteration, trial.table(table.id), context);
        trial.put(step(trial.table(table.id), trial, before));
        steps.push(step);
      }
      if (needsMergingFirst(table, trial.table(table.id))) await context.maintenance.compactTable(table);
      await keepingRowsExpired(context, before, trial.change()!, () =>
        context.catalog.update((state) => {
          const draft = new CatalogDraft(state);
          for (const step of steps) draft.put(step(draft.table(table.id), draft, state));
          return draft.change();
        }),
      );
      return affected(0);
    },
  },
} satisfies Partial<StatementTable>;
