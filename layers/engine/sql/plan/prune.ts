import { type Column, type Expression, operandsOf, rewrite } from './expression.ts';
import type { Branch, Output, Plan } from './plan.ts';

/** `plan` without the columns that nothing reads, so that scans read only what is used. */
export function prune({ plan, columns }: Branch): Plan {
  // Readers are visited before what they read, and no id has two meanings, so one set serves the whole tree.
  const used = new Set<number>();
  const isUsed = (column: Column) => used.has(column.id);
  const kept = <T extends Output<unknown>>(outputs: readonly T[]) => outputs.filter((output) => isUsed(output.column));

  function read(expression: Expression): Expression {
    return rewrite(expression, (node) => {
      if (node.kind === 'column') used.add(node.id);
      if (node.kind !== 'subquery') return operandsOf(node).length === 0 ? node : undefined;
      return { ...node, args: node.args.map(read), plan: branch({ plan: node.plan, columns: node.outputs }).plan };
    });
  }

  const readAll = (outputs: readonly Output[]) =>
    outputs.map(({ column, source }) => ({ column, source: read(source) }));

  function branch({ plan, columns }: Branch): Branch {
    for (const column of columns) used.add(column.id);
    return { plan: visit(plan), columns };
  }

  function visit(node: Plan): Plan {
    switch (node.kind) {
      case 'scan':
        return { ...node, outputs: kept(node.outputs) };
      case 'values':
        return { ...node, rows: node.rows.map((row) => row.map(read)) };
      case 'series':
        return { ...node, bounds: [read(node.bounds[0]), read(node.bounds[1]), read(node.bounds[2])] };
      case 'filter':
        return { ...node, condition: read(node.condition), input: visit(node.input) };
      case 'project':
      case 'window':
        return { ...node, outputs: readAll(kept(node.outputs)), input: visit(node.input) };
      case 'unnest':
        return { ...node, outputs: readAll(node.outputs), input: visit(node.input) };
      case 'group':
        return {
          ...node,
          keys: readAll(node.keys),
          aggregates: readAll(kept(node.aggregates)),
          input: visit(node.input),
        };
      case 'join':
        return {
          ...node,
          condition: node.condition && read(node.condition),
          right: visit(node.right),
          left: visit(node.left),
        };
      case 'order': {
        const columns = node.columns.filter(isUsed);
        for (const key of [...node.orderBy.map((by) => by.expression), ...(node.distinctOn ?? [])]) read(key);
        return { ...node, columns, input: visit(node.input) };
      }
      case 'set': {
        // Only UNION ALL does not compare whole rows.
        const stays = node.columns.map((column) => isUsed(column) || node.operator !== 'union' || !node.all);
        const narrow = (columns: readonly Column[]) => columns.filter((_, index) => stays[index]);
        const branches = node.branches.map(({ plan, columns }) => branch({ plan, columns: narrow(columns) }));
        return { ...node, columns: narrow(node.columns), branches };
      }
      case 'recursion':
        return { ...node, seed: branch(node.seed), step: branch(node.step) };
      default:
        return node;
    }
  }

  return branch({ plan, columns }).plan;
}
