import { CATALOG_NAME, INFORMATION_SCHEMA } from '../../catalog/names.ts';
import type { Table, View } from '../../catalog/objects.ts';
import { failure, context as inContext } from '../../errors/error.ts';
import { newColumn } from '../plan/expression.ts';
import type { VirtualTable } from '../plan/plan.ts';
import { expressionsOf } from '../plan/sources.ts';
import type * as ast from '../syntax/ast.ts';
import { parseQueryText } from '../syntax/query.ts';
import { callTable } from './call.ts';
import type { Context } from './context.ts';
import { rowWise } from './expression.ts';
import { bindJoin } from './join.ts';
import { bindRelation } from './query.ts';
import { aliased, type Relation } from './scope.ts';
import { suggestion } from './suggestion.ts';

/** `beside` is what stands to the left in the same `FROM`, which a lateral source can read. */
export function bindSource(source: ast.Source, context: Context, beside: Relation['fields'] = []): Relation {
  const lateral: Context = {
    ...context,
    outer: { scope: { context, relation: { fields: beside } }, captured: new Set() },
  };
  switch (source.kind) {
    case 'table':
      return aliased(bindName(source.path, context), source.alias);
    case 'derived':
      return aliased(bindRelation(source.query, source.lateral ? lateral : context), source.alias);
    case 'aliased':
      return aliased(bindSource(source.source, context), source.alias);
    case 'join':
      return bindJoin(source, context, beside);
    case 'function': {
      const { call, alias } = source;
      const { plan, columns } = callTable(call, { context: lateral, relation: { fields: [] } });
      for (const expression of expressionsOf(plan)) rowWise(expression, 'FROM');
      const otherName = columns.length === 1 && !alias?.columns ? alias?.name : undefined;
      const fields = columns.map((column) => ({
        ...column,
        qualifier: [call.name],
        label: `${call.name}()`,
        otherName,
      }));
      // As in PostgreSQL, the alias of a list's items also names their column.
      return aliased(
        { plan, fields },
        alias && call.name === 'unnest' ? { columns: alias.columns ?? [alias.name], name: alias.name } : alias,
      );
    }
  }
}

function bindName(path: readonly string[], context: Context): Relation {
  const cte = path.length === 1 ? context.ctes.get(path[0]!) : undefined;
  if (cte) return cte(context.depth);
  const { catalog, environment } = context.binding;
  const [name, databaseName = context.database, catalogName = CATALOG_NAME] = path.toReversed() as [
    string,
    ...string[],
  ];
  const qualifier = [catalogName, databaseName, name];
  const isKnown =
    catalogName === CATALOG_NAME || catalogName === environment.postgres?.(catalog).source.viewpoint.database;
  if (!isKnown || path.length > 3) {
    throw failure('TableNotFound', `There is no table "${path.join('.')}"; the only catalog is "${CATALOG_NAME}"`);
  }
  const database = catalog.findDatabase(databaseName);
  const stored = database && catalog.findRelation(database, name);
  const virtual = stored ? undefined : environment.virtualTable?.(databaseName, name, catalog);
  environment.checkRead?.(virtual && name);
  const relation = stored
    ? stored.kind === 'table'
      ? scanOf(stored)
      : bindView(stored, context)
    : virtual && suppliedBy(virtual);
  if (relation)
    return { ...relation, fields: relation.fields.map((field) => ({ ...field, qualifier, label: path.join('.') })) };
  const siblings = [...catalog.all('table'), ...catalog.all('view')].filter(
    (other) => other.databaseId === database?.id,
  );
  const hint =
    suggestion(
      name,
      siblings.map((other) => other.name),
    ) ?? listingOf(databaseName, database !== undefined);
  throw failure('TableNotFound', `There is no table "${name}" in the database "${databaseName}"; ${hint}`);
}

function listingOf(databaseName: string, isStored: boolean): string {
  if (databaseName.toLowerCase() === INFORMATION_SCHEMA) return `SHOW TABLES FROM ${INFORMATION_SCHEMA} lists them`;
  return isStored ? 'SHOW TABLES lists them' : 'SHOW DATABASES lists the databases';
}

function scanOf(table: Table): Relation {
  const outputs = table.columns.map((source) => ({ source, column: newColumn(source.type) }));
  const fields = outputs.map(({ source, column }) => ({
    name: source.name,
    qualifier: [],
    label: '',
    column,
    isTimeIndex: source.id === table.timeIndex,
  }));
  return { plan: { kind: 'scan', table, outputs }, fields, table };
}

export function suppliedBy(table: VirtualTable): Relation {
  const fields = table.columns.map(({ name, type }) => ({
    name,
    qualifier: [],
    label: '',
    column: newColumn(type),
    isTimeIndex: name === table.timeIndex,
    isTag: table.tags?.includes(name),
  }));
  return { plan: { kind: 'supplied', table, columns: fields.map((field) => field.column) }, fields };
}

function bindView(view: View, { binding, depth, views }: Context): Relation {
  if (views.includes(view.id))
    throw failure('PlanQuery', `The view "${view.name}" is defined in terms of itself; replace it`);
  binding.views.add(view);
  try {
    const inside: Context = {
      binding,
      depth,
      database: view.defaultDatabase,
      ctes: new Map(),
      views: [...views, view.id],
    };
    return aliased(bindRelation(parseQueryText(view.query), inside), { name: view.name, columns: view.columnNames });
  } catch (error) {
    throw inContext(error, `Failed to expand the view "${view.name}"`);
  }
}
