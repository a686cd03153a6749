import { types } from '../../values/data-type.ts';
import { logical } from '../operators/logic.ts';
import { type Aggregate, call, constant, type Expression, newColumn, rewrite, withOperands } from './expression.ts';
import { extended, type Grouped, type Output, outputOf } from './plan.ts';
import { sql } from './sql.ts';

function spreadOf(node: Expression): Aggregate['spread'] {
  return node.kind === 'aggregate' && !node.distinct ? node.spread : undefined;
}

/**
 * DuckDB has no aggregate that adds up lists, and takes none from JavaScript. So each row of the input becomes
 * one row for each item of its lists, and the aggregates that want whole rows see only the first of those.
 */
export function spreadOut(plan: Grouped): Grouped {
  if (!plan.aggregates.some(({ source }) => spreadOf(source))) return plan;
  const perRow = plan.keys.filter(({ column, source }) => source !== column);
  // Lists are unnested side by side, and the shorter ones are padded with nulls.
  const isFirst = newColumn(types.boolean);
  const lists: Output[] = [{ column: isFirst, source: constant(types.list(types.boolean), [true]) }];

  function oncePerRow(operand: Expression): Expression {
    if (operand.kind === 'column' || operand.kind === 'constant') return operand;
    const output = outputOf(operand);
    perRow.push(output);
    return output.column;
  }

  function adapted(node: Expression): Expression | undefined {
    if (node.kind !== 'aggregate') return undefined;
    if (node.name === 'grouping') return node;
    const aggregate = withOperands(node, oncePerRow) as Aggregate;
    const { args, filter } = aggregate;
    const spread = spreadOf(aggregate);
    if (!spread) return { ...aggregate, filter: filter ? logical('and', [isFirst, filter]) : isFirst };
    const item = newColumn(types.float64);
    const items = call('items', types.list(item.type), args, () => spread.items);
    const source = filter
      ? call('case', items.type, [filter, items], ([test, list]) => sql`CASE WHEN ${test} THEN ${list} END`)
      : items;
    lists.push({ column: item, source });
    return { ...aggregate, args: [...args, item], body: spread.body, orderBy: undefined };
  }

  const aggregates = plan.aggregates.map(({ column, source }) => ({ column, source: rewrite(source, adapted) }));
  return {
    ...plan,
    input: { kind: 'unnest', input: extended(plan.input, perRow), outputs: lists },
    keys: plan.keys.map(({ column }) => ({ column, source: column })),
    aggregates,
  };
}
