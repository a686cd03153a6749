import { requireColumn } from '../../catalog/columns.ts';
import { isPhysicalTable } from '../../catalog/metric-engine.ts';
import { checkDistinct } from '../../catalog/names.ts';
import type { Column, Table } from '../../catalog/objects.ts';
import { ttlOf } from '../../catalog/ttl.ts';
import { failure } from '../../errors/error.ts';
import type { Batch } from '../../storage/contracts.ts';
import { defaultValue } from '../../storage/write/complete.ts';
import type { DataType } from '../../values/data-type.ts';
import { type Vector, vectorOf } from '../../values/vector.ts';
import { isLiteral } from '../binder/literal.ts';
import { type Expression, type Query, queryOf, type SelectItem } from '../syntax/ast.ts';
import { cellValue, evaluate } from './constants.ts';
import { requireTable } from './names.ts';
import { runQuery, shapeOfQuery } from './querying.ts';
import { affected, type StatementContext, type StatementTable } from './statement-table.ts';
import { collectBatch, commitWrite } from './writing.ts';

export const insertStatements = {
  insert: {
    access: 'write',
    async shape({ table: path, columns: names, source }, context) {
      const state = await context.catalog.current();
      const columns = targetColumns(requireTable(state, path, context.session), names);
      return { parameterTypes: await parameterTypesOf(source, columns, context) };
    },
    async run({ table: path, columns: names, source }, context) {
      const state = await context.catalog.current();
      const table = requireTable(state, path, context.session);
      if (isPhysicalTable(table)) {
        throw failure('InvalidArguments', `"${table.name}" is a physical table; insert into one of its logical tables`);
      }
      const columns = targetColumns(table, names);
      const rows = plainRows(source);
      const batch = rows ? await batchOfRows(rows, columns, context) : await batchOfQuery(source, columns, context);
      await commitWrite(state, { kind: 'put', table, batch }, context);
      // Under an instant TTL the table keeps none of the rows.
      return affected(ttlOf(state, table) === 'instant' ? 0 : batch.rowCount);
    },
  },
} satisfies Partial<StatementTable>;

function targetColumns(table: Table, names: readonly string[] | undefined): readonly Column[] {
  checkDistinct(names ?? [], 'INSERT');
  return names?.map((name) => requireColumn(table, name)) ?? table.columns;
}

function plainRows({ body, ctes, orderBy, limit, offset }: Query): readonly (readonly Expression[])[] | undefined {
  return body.kind === 'values' && ctes.length + orderBy.length === 0 && !limit && !offset ? body.rows : undefined;
}

/** A parameter that is a whole cell, or a whole item of the select list, takes its column's type. */
async function parameterTypesOf(source: Query, columns: readonly Column[], context: StatementContext) {
  const rows = plainRows(source);
  const items = source.body.kind === 'select' ? source.body.items : [];
  const selected = items.flatMap((item) => (item.kind === 'expression' ? [item.expression] : []));
  const direct: DataType[] = [];
  const computed: SelectItem[] = [];
  for (const row of rows ?? (selected.length === items.length ? [selected] : [])) {
    for (const [place, expression] of row.slice(0, columns.length).entries()) {
      if (expression.kind === 'parameter') direct[expression.index] ??= columns[place]!.type;
      else if (expression.kind !== 'default' && !isLiteral(expression))
        computed.push({ kind: 'expression', expression, alias: `cell${computed.length}` });
    }
  }
  if (rows && computed.length === 0) return direct;
  const { parameterTypes } = await shapeOfQuery(rows ? queryOf({ kind: 'select', items: computed }) : source, context);
  return context.parameters?.map((_, index) => direct[index] ?? parameterTypes[index]) ?? [];
}

async function batchOfRows(
  rows: readonly (readonly Expression[])[],
  columns: readonly Column[],
  context: StatementContext,
): Promise<Batch> {
  const uneven = rows.findIndex((row) => row.length !== columns.length);
  if (uneven >= 0) {
    const names = columns.map(({ name }) => name).join(', ');
    throw failure(
      'InvalidArguments',
      `Row ${uneven + 1} has ${rows[uneven]!.length} values for ${columns.length} columns (${names})`,
    );
  }
  const vectors = new Map<number, Vector>();
  for (const [place, column] of columns.entries()) {
    vectors.set(
      column.id,
      await vectorOfCells(
        rows.map((row) => row[place]!),
        column,
        context,
      ),
    );
  }
  return { rowCount: rows.length, columns: vectors };
}

/** Literals are converted here, and only the other cells go through a query. */
async function vectorOfCells(cells: readonly Expression[], column: Column, context: StatementContext): Promise<Vector> {
  const computedRows: number[] = [];
  const values = cells.map((cell, row) => {
    const value = cell.kind === 'default' ? defaultValue(column, context.now) : cellValue(cell, column, context);
    if (value === undefined) computedRows.push(row);
    return value ?? null;
  });
  const computed = await evaluate(
    computedRows.map((row) => cells[row]!),
    column.type,
    context,
  );
  for (const [index, row] of computedRows.entries()) values[row] = computed[index]!;
  return vectorOf(column.type, values);
}

async function batchOfQuery(query: Query, columns: readonly Column[], context: StatementContext): Promise<Batch> {
  const { batches } = await runQuery(query, context, {
    readLatest: true,
    columnTypes: columns.map(({ type }) => type),
  });
  return collectBatch(batches, columns, 'insert a shorter time range at a time');
}
