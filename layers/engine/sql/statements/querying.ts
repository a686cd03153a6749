import type { CatalogState } from '../../catalog/state.ts';
import type { NamedType } from '../../values/data-type.ts';
import { bindQuery } from '../binder/bind.ts';
import type { Environment } from '../binder/context.ts';
import { type OpenQuery, openQuery, type QueryOptions } from '../query.ts';
import { authorizeRead, userOf } from '../rights.ts';
import { type Expression, type Query, queryOf } from '../syntax/ast.ts';
import type { Path } from '../syntax/statement.ts';
import { findPostgresTable } from '../system/postgres/tables.ts';
import { findSystemTable } from '../system/tables.ts';
import { postgresViews } from './postgres-view.ts';
import type { Shape, StatementContext } from './statement-table.ts';
import { systemSource } from './system-source.ts';
import { variableValue } from './variables.ts';

/** What the statement's queries see besides the catalog. */
export function environmentOf(context: StatementContext): Environment {
  const { session, zone, now, parameters } = context;
  const columnsOf = (path: Path, state: CatalogState) => columnsOfQuery(selectAll(path), state, context);
  const postgres = session.postgres && postgresViews(session.postgres, context, columnsOf);
  return {
    database: session.database,
    zone,
    now,
    parameters,
    user: userOf(session).name,
    connectionId: session.mysql?.id,
    checkRead: (systemTable) => authorizeRead(session, systemTable),
    postgres,
    virtualTable(database, name, catalog) {
      if (postgres) {
        const table = findPostgresTable(database, name, catalog);
        return table && { columns: table.columns, rows: (limit) => table.rows(postgres(catalog).source, limit) };
      }
      const table = findSystemTable(database, name);
      return table && { columns: table.columns, rows: (limit) => table.rows(systemSource(catalog, context), limit) };
    },
    variable: (name) => variableValue(session, name),
  };
}

/** The query is closed when the statement ends, if not before. */
export async function runQuery(
  query: Query,
  context: StatementContext,
  options?: Partial<QueryOptions>,
): Promise<OpenQuery> {
  const { signal, readLatest } = context;
  const opened = await openQuery(query, context, { ...environmentOf(context), signal, readLatest, ...options });
  // An idle cursor or a stalled client would otherwise keep its snapshot after a KILL or a timeout.
  // Closing gives the same promise each time, so a failure is reported where the statement ends.
  const release = () => void opened.close().catch(() => {});
  signal.addEventListener('abort', release);
  context.defer(() => {
    signal.removeEventListener('abort', release);
    for (const { statistics } of opened.scans) context.onScan?.(statistics);
    return opened.close();
  });
  return opened;
}

/** Checks the query without reading anything. */
export function columnsOfQuery(query: Query, state: CatalogState, context: StatementContext): readonly NamedType[] {
  return bindQuery(query, state, environmentOf(context)).columns;
}

export async function shapeOfQuery(query: Query, context: StatementContext): Promise<Required<Shape>> {
  const { columns, parameterTypes } = bindQuery(query, await context.catalog.current(), environmentOf(context));
  return { columns, parameterTypes };
}

export function selectAll(path: Path): Query {
  return queryOf({ kind: 'select', items: [{ kind: 'wildcard', qualifier: [] }], from: { kind: 'table', path } });
}

export function columnNamed(name: string): Expression {
  return { kind: 'column', path: [name], doubleQuoted: false };
}
