import type { UserError } from '../errors/report.ts';
import { bulkSource, parseBulk } from '../ingest/elasticsearch/bulk.ts';
import type { WriteServices } from '../ingest/ingest.ts';
import { unwrapField } from '../ingest/logs/sources.ts';
import { writeLogs } from '../pipeline/write-logs.ts';
import type { App } from './base-app.ts';
import type { RequestContext } from './context.ts';
import { needs } from './guard/guard.ts';
import { bodyText, withRequestBody } from './request/body.ts';
import { logTargetOf, reportSkipped } from './request/log-request.ts';
import { queryParameters } from './request/parameters.ts';
import { pipelineChoiceOf } from './request/pipeline-choice.ts';

const ROOT = '/v1/elasticsearch';

/** Shippers ask for these before they send anything, and choose their request format by the version. */
const CLUSTER = { name: 'millrace', cluster_name: 'millrace', version: { number: '8.16.0', build_flavor: 'default' } };
const LICENSE = { license: { status: 'active', type: 'oss' } };

function errorBody({ code, httpStatus, message }: UserError): object {
  const type = httpStatus < 500 ? 'illegal_argument_exception' : 'exception';
  return { code, status: httpStatus, error: { type, reason: message } };
}

export function addElasticsearchRoutes(app: App, services: WriteServices): void {
  app.use(`${ROOT}/*`, async (c, next) => {
    c.set('errorBody', errorBody);
    await next();
    // The official clients take no reply without it.
    c.res.headers.set('x-elastic-product', 'Elasticsearch');
  });
  app.on('GET', [ROOT, `${ROOT}/`], needs('session'), (c) => c.json(CLUSTER));
  app.get(`${ROOT}/_license`, needs('session'), (c) => c.json(LICENSE));
  app.on(['POST', 'PUT'], [`${ROOT}/_bulk`, `${ROOT}/:index/_bulk`], needs('write'), (c) =>
    withRequestBody(c, (body) => bulk(c, services, body)),
  );
}

/** Each document succeeds or fails alone, which is what the reply's items are for. */
async function bulk(c: RequestContext, services: WriteServices, body: Buffer): Promise<Response> {
  const query = queryParameters(c);
  const pipeline = pipelineChoiceOf(c, query);
  const messageField = query.get('msg_field');
  const items = parseBulk(bodyText(c, body), c.req.param('index'));
  const source = messageField ? unwrapField(bulkSource(items), messageField) : bulkSource(items);
  const target = logTargetOf(c, query, body, [pipeline, messageField]);
  const { skipped } = await writeLogs(services, source, {
    ...target,
    visible: target.visible || (query.get('refresh') ?? 'false') !== 'false',
    table: (index) => items[index]!.index,
    pipeline,
    skipErrors: true,
  });
  await reportSkipped(services, { ...target, protocol: 'elasticsearch' }, source, skipped);
  const reasons = new Map(skipped.map(({ index, reason }) => [index, `${source.locate(index)}: ${reason}`]));
  return c.json({
    took: c.get('elapsed')(),
    errors: skipped.length > 0,
    items: items.map(({ action, index, id }, at) => {
      const reason = reasons.get(at);
      const outcome = reason
        ? { status: 400, error: { type: 'document_parsing_exception', reason } }
        : { status: 201, result: 'created' };
      return { [action]: { _index: index, _id: id, ...outcome } };
    }),
  });
}
