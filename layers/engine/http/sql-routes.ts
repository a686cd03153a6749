import type { Catalog } from '../catalog/catalog.ts';
import { INFORMATION_SCHEMA } from '../catalog/names.ts';
import { DEFAULT_DATABASE } from '../catalog/state.ts';
import { failure } from '../errors/error.ts';
import type { Platform } from '../platform/ports.ts';
import type { SqlRunner } from '../sql/session.ts';
import { timeZone } from '../values/time-zone.ts';
import type { App } from './base-app.ts';
import type { RequestContext } from './context.ts';
import { needs } from './guard/guard.ts';
import { type Cancellation, withStreamedReply } from './request/cancellation.ts';
import { hintsOf } from './request/hints.ts';
import { idempotencyKeyOf } from './request/idempotency.ts';
import { databaseOf, formParameters, type Parameters, queryParameters } from './request/parameters.ts';
import { formatOf } from './results/formats.ts';
import { outputsResponse } from './results/response.ts';

export interface SqlServices {
  readonly platform: Platform;
  readonly catalog: Pick<Catalog, 'current'>;
  readonly sql: Pick<SqlRunner, 'run'>;
}

export function addSqlRoutes(app: App, services: SqlServices): void {
  app.on(['GET', 'POST'], '/v1/sql', needs('session'), (c) =>
    withStreamedReply(c, (cancellation) => {
      const query = queryParameters(c);
      if (c.req.method !== 'POST') return runSql(c, services, query, cancellation);
      return c.get('bodies').withBody(c, cancellation.signal, (body) => {
        return runSql(c, services, new Map([...formParameters(c, body), ...query]), cancellation);
      });
    }),
  );
}

async function runSql(
  c: RequestContext,
  { sql, catalog, platform }: SqlServices,
  parameters: Parameters,
  cancellation: Cancellation,
): Promise<Response> {
  const text = parameters.get('sql');
  if (!text?.trim()) {
    throw failure('InvalidArguments', 'The parameter "sql" is required, in the query string or in a URL-encoded form');
  }
  const format = formatOf(parameters);
  const session = {
    user: c.get('user'),
    database: databaseOf(c, parameters.get('db')),
    timezone: timeZone(c.req.header('x-greptime-timezone') || 'UTC').name,
  };
  await checkDatabase(catalog, session.database);
  const outputs = sql.run(text, session, {
    signal: cancellation.signal,
    readLatest: hintsOf(c).readLatest,
    idempotencyKey: idempotencyKeyOf(c, [session.database, session.timezone], text),
  });
  return outputsResponse(c, outputs, { format, parameters, cancellation, log: platform.log });
}

async function checkDatabase(catalog: SqlServices['catalog'], name: string): Promise<void> {
  // These cannot be dropped, which spares most requests a read of the catalog.
  if (name === DEFAULT_DATABASE || name.toLowerCase() === INFORMATION_SCHEMA) return;
  (await catalog.current()).database(name);
}
