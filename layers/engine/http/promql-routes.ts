import type { Catalog } from '../catalog/catalog.ts';
import type { Platform } from '../platform/ports.ts';
import { selectorsOf } from '../promql/fields.ts';
import { frameOf } from '../promql/frame/frame.ts';
import { parsePromql } from '../promql/parse.ts';
import { type SeriesServices, withSeriesSource } from '../promql/selection/source.ts';
import { prettyText } from '../promql/syntax/format.ts';
import type { Output } from '../sql/session.ts';
import { batchOf } from '../sql/statements/results.ts';
import type { NamedType } from '../values/data-type.ts';
import type { Value } from '../values/value.ts';
import type { App } from './base-app.ts';
import type { RequestContext } from './context.ts';
import { needs } from './guard/guard.ts';
import { findLabelNames, findLabelValues, findSeries, listMetadata } from './prometheus/discovery.ts';
import { instantQuery, rangeQuery } from './prometheus/queries.ts';
import { type Endpoint, failureReply, jsonReply, serveEndpoint } from './prometheus/reply.ts';
import { type PromqlRequest, withRequest } from './prometheus/request.ts';
import { type Cancellation, withStreamedReply } from './request/cancellation.ts';
import { formatOf } from './results/formats.ts';
import { outputsResponse } from './results/response.ts';

export interface PromqlServices extends SeriesServices {
  readonly platform: Platform;
  readonly catalog: Catalog;
}

/** Clients choose their features by the version, so it is that of the API and not Millrace's own. */
const BUILD_INFO = { version: '3.0.0', revision: 'millrace', branch: '', buildUser: '', buildDate: '', goVersion: '' };

const ROWS_PER_BATCH = 2048;

export function addPromqlRoutes(app: App, services: PromqlServices): void {
  const { platform, catalog } = services;
  const endpoints: Record<string, Endpoint> = {
    query: (request) => instantQuery(services, request, platform.clock.now()),
    query_range: (request) => rangeQuery(services, request),
    series: (request) => findSeries(services, request),
    labels: (request) => findLabelNames(services, request),
    'label/:name/values': (request, c) => findLabelValues(services, request, c.req.param('name')!),
    metadata: async (request) => listMetadata(await catalog.current(), request),
    format_query: async (request) => jsonReply(prettyText(parsePromql(request.required('query')))),
    'status/buildinfo': async () => jsonReply(BUILD_INFO),
    // Grafana asks for these, and there are none: Millrace runs no rules and keeps no exemplars.
    rules: async () => jsonReply({ groups: [] }),
    alerts: async () => jsonReply({ alerts: [] }),
    query_exemplars: async () => jsonReply([]),
  };
  const reader = needs('read', (c, error) => failureReply(c, error, platform.log));
  for (const [path, endpoint] of Object.entries(endpoints)) {
    app.on(['GET', 'POST'], `/v1/prometheus/api/v1/${path}`, reader, (c) => serveEndpoint(c, endpoint, platform.log));
  }

  app.on(['GET', 'POST'], '/v1/promql', needs('read'), (c) =>
    withStreamedReply(c, (cancellation) =>
      withRequest(c, cancellation, (request) => tableResponse(c, services, request, cancellation)),
    ),
  );
}

/** A range query, answered as `/v1/sql` would answer it. */
async function tableResponse(
  c: RequestContext,
  services: PromqlServices,
  request: PromqlRequest,
  cancellation: Cancellation,
) {
  const { parameters, range } = request;
  const format = formatOf(parameters);
  const expression = parsePromql(request.required('query'));
  async function* outputs(): AsyncGenerator<Output> {
    yield await withSeriesSource(services, request, selectorsOf(expression), async (source): Promise<Output> => {
      const { columns, rows } = frameOf(source.catalog, source.database, expression);
      return { kind: 'rows', columns, batches: batchesOf(columns, await rows(source, range)) };
    });
  }
  return outputsResponse(c, outputs(), { format, parameters, cancellation, log: services.platform.log });
}

async function* batchesOf(columns: readonly NamedType[], all: Iterable<Value[]>) {
  let rows: Value[][] = [];
  for (const row of all) {
    if (rows.push(row) < ROWS_PER_BATCH) continue;
    yield batchOf({ columns, rows });
    rows = [];
  }
  if (rows.length > 0) yield batchOf({ columns, rows });
}
