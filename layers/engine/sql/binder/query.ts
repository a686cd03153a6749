import { failure } from '../../errors/error.ts';
import { isInteger, types } from '../../values/data-type.ts';
import type { Value } from '../../values/value.ts';
import { cast, commonTypeOf } from '../operators/cast.ts';
import { type Column, type Constant, newColumn } from '../plan/expression.ts';
import { type Branch, type Order, outputOf, type Plan } from '../plan/plan.ts';
import type * as ast from '../syntax/ast.ts';
import type { Context } from './context.ts';
import { withCtes } from './cte.ts';
import { bindExpression, rowWise } from './expression.ts';
import type { Field, Relation } from './scope.ts';
import { bindSelect } from './select.ts';

const MAX_DEPTH = 128;
const MAX_QUERIES = 10_000;
/** More constant rows than this reach DuckDB as data, which is much quicker than as SQL. */
const MAX_WRITTEN_ROWS = 100;

export function bindRelation(query: ast.Query, enclosing: Context): Relation {
  if (enclosing.depth >= MAX_DEPTH || ++enclosing.binding.queriesBound > MAX_QUERIES) {
    throw failure(
      'PlanQuery',
      'With its views and common table expressions written out, the query is too large; split it',
    );
  }
  return withCtes(query, { ...enclosing, depth: enclosing.depth + 1 }, (context) => {
    const { body, orderBy } = query;
    const isSortedOutside = body.kind !== 'select' && orderBy.length > 0;
    const everything: ast.Select = { kind: 'select', items: [{ kind: 'wildcard', qualifier: [] }] };
    const sorted = isSortedOutside
      ? bindSelect(everything, orderBy, context, bindBody(body, context))
      : body.kind === 'select'
        ? bindSelect(body, orderBy, context)
        : bindBody(body, context);
    return sliced(sorted, bindCount(query.limit, 'LIMIT', context), bindCount(query.offset, 'OFFSET', context));
  });
}

export function bindBody(body: ast.QueryBody, context: Context): Relation {
  switch (body.kind) {
    case 'select':
      return bindSelect(body, [], context);
    case 'nested':
      return bindRelation(body.query, context);
    case 'values':
      return bindValues(body.rows, context);
    case 'set':
      return bindSet(body, context);
  }
}

function bindCount(node: ast.Expression | undefined, clause: string, context: Context): bigint | undefined {
  if (!node) return undefined;
  const written = bindExpression(node, { context: { ...context, outer: undefined }, relation: { fields: [] } });
  const isWhole = isInteger(written.type) || written.type.kind === 'null' || written.type.kind === 'string';
  const count = isWhole ? cast(written, types.int64, context.binding.environment.zone) : written;
  if (!isWhole || count.kind !== 'constant')
    throw failure('EngineExecuteQuery', `${clause} takes a whole number that is a constant`);
  if (count.value === null) return undefined;
  const value = count.value as bigint;
  if (value < 0n) throw failure('PlanQuery', `${clause} cannot be negative`);
  // DuckDB refuses larger counts, and no result has that many rows.
  return value < 2n ** 61n ? value : 2n ** 61n;
}

function sliced(relation: Relation, limit: bigint | undefined, offset: bigint | undefined): Relation {
  if (limit === undefined && offset === undefined) return relation;
  const { plan, fields } = relation;
  const isOpen = plan.kind === 'order' && plan.limit === undefined && plan.offset === undefined;
  const order: Order = isOpen
    ? plan
    : { kind: 'order', input: plan, columns: fields.map((field) => field.column), orderBy: [] };
  return { plan: { ...order, limit, offset }, fields };
}

function unqualified(name: string, column: Column): Field {
  return { name, qualifier: [], label: '', column };
}

function bindValues(written: readonly (readonly ast.Expression[])[], context: Context): Relation {
  const width = written[0]!.length;
  if (width === 0 || written.some((row) => row.length !== width)) {
    throw failure('PlanQuery', 'Every row of VALUES needs the same number of values, and at least one');
  }
  const scope = { context, relation: { fields: [] } };
  const cells = written.map((row) => row.map((cell) => rowWise(bindExpression(cell, scope), 'VALUES')));
  const columns = written[0]!.map((_, index) =>
    newColumn(
      commonTypeOf(
        cells.map((row) => row[index]!.type),
        'A column of VALUES',
      ),
    ),
  );
  const rows = cells.map((row) =>
    row.map((cell, index) => cast(cell, columns[index]!.type, context.binding.environment.zone)),
  );
  const fields = columns.map((column, index) => unqualified(`column${index + 1}`, column));
  if (rows.length <= MAX_WRITTEN_ROWS || !rows.every((row) => row.every((cell) => cell.kind === 'constant'))) {
    return { plan: { kind: 'values', rows, columns }, fields };
  }
  const values: Value[][] = rows.map((row) => row.map((cell) => (cell as Constant).value));
  const table = { columns: fields.map(({ name, column }) => ({ name, type: column.type })), rows: async () => values };
  return { plan: { kind: 'supplied', table, columns }, fields };
}

/** The rows of `relation`, cast to the types of `columns`. */
export function branchOf(relation: Relation, columns: readonly Pick<Column, 'type'>[], context: Context): Branch {
  const { zone } = context.binding.environment;
  const outputs = relation.fields.map((field, index) => outputOf(cast(field.column, columns[index]!.type, zone)));
  return { plan: { kind: 'project', input: relation.plan, outputs }, columns: outputs.map((output) => output.column) };
}

export function checkWidths(keyword: string, relations: readonly Relation[]): void {
  const widths = new Set(relations.map((relation) => relation.fields.length));
  if (widths.size > 1)
    throw failure(
      'PlanQuery',
      `The sides of ${keyword} need the same number of columns, but have ${[...widths].join(' and ')}`,
    );
}

function bindSet({ operator, all, operands }: ast.SetOperation, context: Context): Relation {
  const keyword = operator.toUpperCase();
  const relations = operands.map((operand) => bindBody(operand, context));
  checkWidths(keyword, relations);
  const fields = relations[0]!.fields.map((first, index): Field => {
    const sides = relations.map((relation) => relation.fields[index]!);
    const type = commonTypeOf(
      sides.map((side) => side.column.type),
      `The column "${first.name}" of ${keyword}`,
    );
    return { ...first, column: newColumn(type), isTimeIndex: sides.every((side) => side.isTimeIndex) };
  });
  const columns = fields.map((field) => field.column);
  const plan: Plan = {
    kind: 'set',
    operator,
    all,
    columns,
    branches: relations.map((relation) => branchOf(relation, columns, context)),
  };
  return { plan, fields };
}
