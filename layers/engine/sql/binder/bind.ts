import type { View } from '../../catalog/objects.ts';
import type { CatalogState } from '../../catalog/state.ts';
import type { Role } from '../../catalog/table.ts';
import { failure } from '../../errors/error.ts';
import type { DataType, NamedType } from '../../values/data-type.ts';
import type { Branch } from '../plan/plan.ts';
import { prune } from '../plan/prune.ts';
import type { Query } from '../syntax/ast.ts';
import type { Binding, Context, Environment } from './context.ts';
import { bindRelation, branchOf } from './query.ts';

export interface BoundQuery {
  readonly columns: readonly NamedType[];
  /** For each of `columns`: `time` for a time index and `tag` for a label of TQL, where passed on unchanged. */
  readonly roles: readonly Role[];
  /** The plan, without unused columns, and its column for each of `columns`. */
  readonly root: Branch;
  readonly views: readonly View[];
  /** With parameters that are `unknown`: the type that each is first used as, where the query implies one. */
  readonly parameterTypes: readonly (DataType | undefined)[];
}

/** Checks a query and plans it, without reading anything. With `columnTypes`, its columns are cast to those. */
export function bindQuery(
  query: Query,
  catalog: CatalogState,
  environment: Environment,
  columnTypes?: readonly DataType[],
): BoundQuery {
  const binding: Binding = {
    environment,
    catalog,
    views: new Set(),
    parameterTypes: [],
    labels: new Map(),
    queriesBound: 0,
  };
  const context: Context = { binding, database: environment.database, ctes: new Map(), depth: 0, views: [] };
  const relation = bindRelation(query, context);
  const { fields } = relation;
  if (columnTypes && columnTypes.length !== fields.length) {
    throw failure('PlanQuery', `The query gives ${fields.length} columns where ${columnTypes.length} are needed`);
  }
  const result = columnTypes
    ? branchOf(
        relation,
        columnTypes.map((type) => ({ type })),
        context,
      )
    : { plan: relation.plan, columns: fields.map((field) => field.column) };
  return {
    columns: fields.map(({ name }, index) => ({ name, type: result.columns[index]!.type })),
    roles: fields.map(({ isTimeIndex, isTag }) => (isTimeIndex ? 'time' : isTag ? 'tag' : 'field')),
    root: { ...result, plan: prune(result) },
    views: [...binding.views],
    parameterTypes: Array.from(binding.parameterTypes),
  };
}
