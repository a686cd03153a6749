import { failure } from '../errors/error.ts';
import type { WriteServices } from '../ingest/ingest.ts';
import { logSourceOf } from '../ingest/logs/formats.ts';
import { unwrapField } from '../ingest/logs/sources.ts';
import { writeLogs } from '../pipeline/write-logs.ts';
import type { App } from './base-app.ts';
import { needs } from './guard/guard.ts';
import { bodyText, withRequestBody } from './request/body.ts';
import { mediaTypeOf } from './request/content-type.ts';
import { logTargetOf, reportSkipped } from './request/log-request.ts';
import { queryParameters, textHeader } from './request/parameters.ts';
import { pipelineChoiceOf, skipErrorsOf } from './request/pipeline-choice.ts';

export function addLogRoutes(app: App, services: WriteServices): void {
  app.on('POST', ['/v1/ingest', '/v1/events/logs'], needs('write'), (c) => {
    const query = queryParameters(c);
    const table = query.get('table') || textHeader(c, 'x-greptime-log-table-name');
    if (!table) throw failure('InvalidArguments', 'The parameter "table" is required: it names the table to write to');
    const settings = { table, pipeline: pipelineChoiceOf(c, query), skipErrors: skipErrorsOf(c, query) };
    const messageField = query.get('msg_field');
    return withRequestBody(c, async (body) => {
      const sent = logSourceOf(bodyText(c, body), mediaTypeOf(c), settings.skipErrors);
      const source = messageField ? unwrapField(sent, messageField) : sent;
      const target = logTargetOf(c, query, body, [settings, messageField]);
      const { rows, skipped } = await writeLogs(services, source, { ...target, ...settings });
      const errors = await reportSkipped(services, { ...target, protocol: 'logs' }, source, skipped);
      return c.json({
        output: [{ affectedrows: rows }],
        ...(settings.skipErrors && { skipped: skipped.length, errors }),
        execution_time_ms: c.get('elapsed')(),
      });
    });
  });
}
