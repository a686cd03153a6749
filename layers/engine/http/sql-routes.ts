import type { Catalog } from '../catalog/catalog.ts';
import { INFORMATION_SCHEMA } from '../catalog/names.ts';
import { DEFAULT_DATABASE } from '../catalog/state.ts';
import { context, failure } from '../errors/error.ts';
import type { Platform } from '../platform/ports.ts';
import type { SqlRunner } from '../sql/session.ts';
import { timeZone } from '../values/time-zone.ts';
import type { App } from './base-app.ts';
import type { RequestContext } from './context.ts';
import { reportError } from './error-response.ts';
import { needs } from './guard/guard.ts';
import { Cancellation } from './request/cancellation.ts';
import { hintsOf } from './request/hints.ts';
import { idempotencyKeyOf } from './request/idempotency.ts';
import { databaseOf, formParameters, type Parameters, queryParameters } from './request/parameters.ts';
import { formatOf } from './results/formats.ts';
import { streamResponse } from './results/stream.ts';

export interface SqlServices {
  readonly platform: Platform;
  readonly catalog: Pick<Catalog, 'current'>;
  readonly sql: Pick<SqlRunner, 'run'>;
}

export function addSqlRoutes(app: App, services: SqlServices): void {
  app.on(['GET', 'POST'], '/v1/sql', needs('session'), async (c) => {
    const cancellation = new Cancellation(c);
    try {
      const query = queryParameters(c);
      if (c.req.method !== 'POST') return await runSql(c, services, query, cancellation);
      return await c.get('bodies').withBody(c, cancellation.signal, (body) => {
        return runSql(c, services, new Map([...formParameters(c, body), ...query]), cancellation);
      });
    } catch (error) {
      cancellation.dispose();
      throw error;
    }
  });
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
  const response = await streamResponse({
    chunks: format.encode(outputs, { parameters, elapsed: c.get('elapsed') }),
    contentType: format.contentType,
    cancellation,
    spoiler: (error) => format.spoiler(reportError(c, context(error, 'Failed to send a result'), platform.log)),
  });
  // Hono drops the body of a reply to HEAD without reading or cancelling it.
  if (c.req.method === 'HEAD') cancellation.cancel('Only the headers were asked for');
  return response;
}

async function checkDatabase(catalog: SqlServices['catalog'], name: string): Promise<void> {
  // These cannot be dropped, which spares most requests a read of the catalog.
  if (name === DEFAULT_DATABASE || name.toLowerCase() === INFORMATION_SCHEMA) return;
  (await catalog.current()).database(name);
}
