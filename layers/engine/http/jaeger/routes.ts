import { failure } from '../../errors/error.ts';
import type { UserError } from '../../errors/report.ts';
import { DEFAULT_TRACE_TABLE } from '../../ingest/otlp/trace-table.ts';
import type { Platform } from '../../platform/ports.ts';
import type { App } from '../base-app.ts';
import type { RequestContext } from '../context.ts';
import { needs } from '../guard/guard.ts';
import { withCancellation } from '../request/cancellation.ts';
import { hintsOf } from '../request/hints.ts';
import { databaseOf, queryParameters, textHeader } from '../request/parameters.ts';
import { periodOf, repeated, required, searchOf, traceIdOf, wholeNumber } from './parameters.ts';
import * as queries from './queries.ts';
import { type SpanServices, type SpanTable, withSpanTable } from './span-table.ts';

const API = '/v1/jaeger/api';
const DAY_MS = 86_400_000n;

function reply(c: RequestContext, data: readonly unknown[], errors: readonly object[] = []): Response {
  return c.json({ data, total: data.length, limit: 0, offset: 0, errors: errors.length > 0 ? errors : null });
}

function errorBody({ httpStatus, message }: UserError): object {
  return { data: null, total: 0, limit: 0, offset: 0, errors: [{ code: httpStatus, msg: message }] };
}

/** The JSON API that Jaeger's own page and Grafana's Jaeger data source read. */
export function addJaegerRoutes(app: App, services: SpanServices & { readonly platform: Platform }): void {
  const { clock } = services.platform;

  function read<T>(c: RequestContext, query: (spans: SpanTable) => Promise<T[]>): Promise<T[]> {
    const database = databaseOf(c, queryParameters(c).get('db'));
    const table = textHeader(c, 'x-greptime-trace-table-name') || DEFAULT_TRACE_TABLE;
    const { readLatest } = hintsOf(c);
    return withCancellation(c, (signal) => withSpanTable(services, { database, table, readLatest, signal }, [], query));
  }

  app.use(`${API}/*`, (c, next) => {
    c.set('errorBody', errorBody);
    return next();
  });

  app.get(`${API}/services`, needs('read'), async (c) => {
    const period = periodOf(queryParameters(c));
    return reply(c, await read(c, (spans) => queries.services(spans, period)));
  });

  // A service's name may hold a slash, which a proxy on the way may have unescaped.
  app.get(`${API}/services/:service{.+}/operations`, needs('read'), async (c) => {
    const period = periodOf(queryParameters(c));
    const found = await read(c, (spans) => queries.operations(spans, c.req.param('service'), undefined, period));
    return reply(c, [...new Set(found.map(({ name }) => name))]);
  });

  app.get(`${API}/operations`, needs('read'), async (c) => {
    const query = queryParameters(c);
    const [service, period] = [required(query, 'service'), periodOf(query)];
    return reply(c, await read(c, (spans) => queries.operations(spans, service, query.get('spanKind'), period)));
  });

  app.get(`${API}/traces`, needs('read'), async (c) => {
    const ids = [...new Set(repeated(c, 'traceID').map(traceIdOf))];
    if (ids.length === 0) {
      const search = searchOf(c, clock.now());
      return reply(c, await read(c, (spans) => queries.search(spans, search)));
    }
    const found = await read(c, (spans) => queries.traces(spans, ids, {}));
    const missing = ids.filter((id) => !found.some(({ traceID }) => traceID === id));
    return reply(
      c,
      found,
      missing.map((traceID) => ({ code: 404, msg: 'trace not found', traceID })),
    );
  });

  app.get(`${API}/traces/:id`, needs('read'), async (c) => {
    const [id, period] = [traceIdOf(c.req.param('id')), periodOf(queryParameters(c))];
    const found = await read(c, (spans) => queries.traces(spans, [id], period));
    if (found.length === 0) throw failure('RouteNotFound', `trace not found: ${id}`);
    return reply(c, found);
  });

  app.get(`${API}/dependencies`, needs('read'), async (c) => {
    const query = queryParameters(c);
    const end = wholeNumber(query, 'endTs') ?? BigInt(clock.now());
    const period = { start: (end - (wholeNumber(query, 'lookback') ?? DAY_MS)) * 1000n, end: end * 1000n };
    return reply(c, await read(c, (spans) => queries.dependencies(spans, period)));
  });
}
