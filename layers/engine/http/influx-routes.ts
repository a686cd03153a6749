import { failure, statusOf } from '../errors/error.ts';
import type { UserError } from '../errors/report.ts';
import type { WriteServices } from '../ingest/ingest.ts';
import { type Precision, precisions } from '../ingest/line-protocol/precision.ts';
import { LineWriter } from '../ingest/line-protocol/writer.ts';
import { toUtf8 } from '../ingest/text-encoding.ts';
import type { Log } from '../platform/ports.ts';
import type { App } from './base-app.ts';
import type { RequestContext } from './context.ts';
import { errorResponse, retryable } from './error-response.ts';
import { needs } from './guard/guard.ts';
import { influxQueryResponse } from './influx-query.ts';
import { withRequestBody } from './request/body.ts';
import { charsetOf } from './request/content-type.ts';
import { hintsOf } from './request/hints.ts';
import { idempotencyKeyOf } from './request/idempotency.ts';
import { databaseOf, queryParameters } from './request/parameters.ts';

const V2_CODES: Readonly<Record<number, string>> = {
  400: 'invalid',
  401: 'unauthorized',
  403: 'forbidden',
  413: 'request too large',
  429: 'too many requests',
  503: 'unavailable',
};

// Clients of version 2 show `message`, and those written in Go drop it unless `code` is a string.
function v2ErrorBody({ httpStatus, message }: UserError): object {
  return { code: V2_CODES[httpStatus] ?? 'internal error', message, error: message };
}

/** Telegraf's output for version 1 drops a batch on any 4xx, unless InfluxDB's words tell it to create the database. */
function v1Failure(c: RequestContext, error: unknown, log: Log): Response {
  if (!c.req.header('user-agent')?.startsWith('Telegraf')) return errorResponse(c, error, log);
  if (statusOf(error) === 'DatabaseNotFound')
    c.set('errorBody', ({ code, message }) => ({ code, error: `${message} (database not found)` }));
  return retryable(errorResponse(c, error, log));
}

export function addInfluxRoutes(app: App, services: WriteServices): void {
  const writer = new LineWriter(services);
  app.get('/v1/influxdb/ping', needs('nothing'), (c) => c.body(null, 204));
  app.get('/v1/influxdb/health', needs('nothing'), (c) => c.json({ name: 'millrace', status: 'pass', checks: [] }));
  const refuse = (c: RequestContext, error: unknown) => v1Failure(c, error, services.platform.log);
  app.post('/v1/influxdb/write', needs('write', refuse), (c) =>
    write(c, writer, ['db']).catch((error: unknown) => refuse(c, error)),
  );
  app.post('/v1/influxdb/query', needs('write'), (c) => influxQueryResponse(c, services.catalog));
  app.use('/v1/influxdb/api/v2/*', (c, next) => {
    c.set('errorBody', v2ErrorBody);
    return next();
  });
  app.post('/v1/influxdb/api/v2/write', needs('write'), (c) => write(c, writer, ['bucket', 'db']));
}

async function write(c: RequestContext, writer: LineWriter, databaseParameters: readonly string[]) {
  const parameters = queryParameters(c);
  const database = databaseOf(c, databaseParameters.map((name) => parameters.get(name)).find(Boolean));
  const precision = precisionOf(parameters.get('precision'));
  const { visible, fixedSchema, tableOptions } = hintsOf(c);
  await withRequestBody(c, (body) =>
    writer.write(toUtf8(body, charsetOf(c)), {
      precision,
      database,
      fixedSchema,
      // InfluxDB merges the fields of points that share a series and a time.
      newTables: { timeUnit: 'nanosecond', options: tableOptions, mergeMode: 'last_non_null' },
      visible,
      idempotencyKey: idempotencyKeyOf(c, [database, precision.unit, precision.multiple], body),
    }),
  );
  return c.body(null, 204);
}

function precisionOf(name: string | undefined): Precision {
  const precision = precisions.get(name || 'ns');
  if (!precision) throw failure('InvalidArguments', `There is no precision "${name}"; use ns, us, ms, s, m or h`);
  return precision;
}
