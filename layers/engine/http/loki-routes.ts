import { failure } from '../errors/error.ts';
import type { WriteServices } from '../ingest/ingest.ts';
import { lokiBatches, lokiSource } from '../ingest/loki/entries.ts';
import { decodeJsonPush, decodeProtobufPush } from '../ingest/loki/push.ts';
import { storeLogBatches, writeLogs } from '../pipeline/write-logs.ts';
import type { App } from './base-app.ts';
import type { RequestContext } from './context.ts';
import { needs } from './guard/guard.ts';
import { bodyText, withRequestBody } from './request/body.ts';
import { mediaTypeOf } from './request/content-type.ts';
import { logTargetOf, reportSkipped } from './request/log-request.ts';
import { queryParameters, textHeader } from './request/parameters.ts';
import { pipelineChoiceOf, pipelineNameOf, skipErrorsOf } from './request/pipeline-choice.ts';

const DEFAULT_TABLE = 'loki_logs';

export function addLokiRoutes(app: App, services: WriteServices): void {
  app.post('/v1/loki/api/v1/push', needs('write'), (c) => {
    const mediaType = mediaTypeOf(c);
    const isJson = mediaType === 'application/json';
    if (!isJson && mediaType !== 'application/x-protobuf' && mediaType !== '') {
      throw failure('UnsupportedMediaType', `A push is application/json or application/x-protobuf, not "${mediaType}"`);
    }
    return withRequestBody(c, (body) => push(c, services, body, isJson), isJson ? 'identity' : 'snappy');
  });
}

/** As Loki does, it stores the good entries and then answers 400 for the others: a shipper never sends them again. */
async function push(c: RequestContext, services: WriteServices, body: Buffer, isJson: boolean): Promise<Response> {
  const query = queryParameters(c);
  const table = textHeader(c, 'x-greptime-log-table-name') || query.get('table') || DEFAULT_TABLE;
  const pipeline = pipelineNameOf(c, query) ? pipelineChoiceOf(c, query) : undefined;
  const isQuiet = skipErrorsOf(c, query);
  const entries = isJson ? decodeJsonPush(bodyText(c, body)) : decodeProtobufPush(body);
  const target = { ...logTargetOf(c, query, body, [table, pipeline]), skipErrors: true };
  const source = lokiSource(entries);
  const { rows, skipped } = pipeline
    ? await writeLogs(services, source, { ...target, table, pipeline })
    : await storeLogBatches(services, lokiBatches(entries, table), target);
  const errors = await reportSkipped(services, { ...target, protocol: 'loki' }, source, skipped);
  if (skipped.length > 0 && !isQuiet) {
    throw failure('InvalidArguments', `${errors[0]}. Entries stored: ${rows}, left out: ${skipped.length}`);
  }
  return c.json({ output: [{ affectedrows: rows }], execution_time_ms: c.get('elapsed')() });
}
