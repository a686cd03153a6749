import { failure } from '../../errors/error.ts';
import { types } from '../../values/data-type.ts';
import { newColumn } from '../plan/expression.ts';
import type * as ast from '../syntax/ast.ts';
import type { Context } from './context.ts';
import { suppliedBy } from './from.ts';
import { bindBody, bindRelation, branchOf, checkWidths } from './query.ts';
import { aliased, type Relation } from './scope.ts';
import { tqlTable } from './tql.ts';

/**
 * Binds a query's body with its common table expressions in sight. Each use is bound apart, as a view's is,
 * so that each scans only the columns and the rows that it needs.
 */
export function withCtes(query: ast.Query, enclosing: Context, bind: (context: Context) => Relation): Relation {
  if (query.ctes.length === 0) return bind(enclosing);
  const unused = new Map<string, (depth: number) => Relation>();
  let context = enclosing;
  for (const cte of query.ctes) {
    if (unused.has(cte.name)) throw failure('PlanQuery', `WITH defines "${cte.name}" twice`);
    const before = context;
    const use = (depth: number) => {
      unused.delete(cte.name);
      return aliased(bindDefinition(cte, query.recursive, { ...before, depth }), cte);
    };
    unused.set(cte.name, use);
    context = { ...context, ctes: new Map(context.ctes).set(cte.name, use) };
  }
  const relation = bind(context);
  // A mistake is reported even where nothing reads it.
  for (const { name } of query.ctes.toReversed()) unused.get(name)?.(context.depth);
  return relation;
}

function bindDefinition(cte: ast.Cte, recursive: boolean, context: Context): Relation {
  const { definition } = cte;
  if (typeof definition !== 'string')
    return (recursive && bindRecursion(cte, definition, context)) || bindRelation(definition, context);
  return suppliedBy(tqlTable(definition, context));
}

/** Undefined if the definition is not a union whose last side reads the result so far. */
function bindRecursion(cte: ast.Cte, definition: ast.Query, enclosing: Context): Relation | undefined {
  const { body } = definition;
  if (body.kind !== 'set' || body.operator !== 'union') return undefined;
  let isRecursive = false;
  const relation = withCtes(definition, { ...enclosing, depth: enclosing.depth + 1 }, (context) => {
    const earlier = body.operands.slice(0, -1);
    const seed = bindRelation(
      {
        ...definition,
        ctes: [],
        orderBy: [],
        limit: undefined,
        offset: undefined,
        body: earlier.length > 1 ? { ...body, operands: earlier } : earlier[0]!,
      },
      context,
    );
    // A column that starts as NULL has to be able to hold something later.
    const freshFields = () =>
      seed.fields.map((field) => ({
        ...field,
        column: newColumn(field.column.type.kind === 'null' ? types.int64 : field.column.type),
      }));
    const fields = freshFields();
    const columns = fields.map((field) => field.column);
    const lastRound = (): Relation => {
      isRecursive = true;
      const own = freshFields();
      return aliased(
        { plan: { kind: 'working', of: columns[0]!, columns: own.map((field) => field.column) }, fields: own },
        cte,
      );
    };
    const step = bindBody(body.operands.at(-1)!, { ...context, ctes: new Map(context.ctes).set(cte.name, lastRound) });
    if (!isRecursive) return seed;
    checkWidths('UNION', [seed, step]);
    return {
      plan: {
        kind: 'recursion',
        all: body.all,
        seed: branchOf(seed, columns, context),
        step: branchOf(step, columns, context),
        columns,
      },
      fields,
    };
  });
  if (isRecursive && (definition.orderBy.length > 0 || definition.limit || definition.offset)) {
    throw failure(
      'PlanQuery',
      `The recursive query "${cte.name}" cannot have ORDER BY or LIMIT; put them in the query that reads it`,
    );
  }
  return isRecursive ? relation : undefined;
}
