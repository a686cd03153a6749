import { failure } from '../errors/error.ts';
import type { WriteServices } from '../ingest/ingest.ts';
import { type LogsRequest, logsRequest } from '../ingest/otlp/log-messages.ts';
import { logSourceOf, storeLogs } from '../ingest/otlp/logs.ts';
import type { LabelOptions } from '../ingest/otlp/metric-labels.ts';
import { type MetricsRequest, metricsRequest } from '../ingest/otlp/metric-messages.ts';
import { TRANSLATIONS } from '../ingest/otlp/metric-names.ts';
import { storeMetrics } from '../ingest/otlp/metrics.ts';
import { type TracesRequest, tracesRequest } from '../ingest/otlp/trace-messages.ts';
import { DEFAULT_TRACE_TABLE, TRACE_MODEL } from '../ingest/otlp/trace-table.ts';
import { storeSpans } from '../ingest/otlp/traces.ts';
import { MetricStore } from '../ingest/prometheus/metric-store.ts';
import { Rejections } from '../ingest/rejections.ts';
import { writeLogs } from '../pipeline/write-logs.ts';
import type { App } from './base-app.ts';
import type { RequestContext } from './context.ts';
import { needs } from './guard/guard.ts';
import { exchange, failureReply, type Signal } from './otlp-exchange.ts';
import { queryParameters, textHeader } from './request/parameters.ts';
import { pipelineChoiceOf, pipelineNameOf } from './request/pipeline-choice.ts';

export function addOtlpRoutes(app: App, services: WriteServices): void {
  const [metrics, logs, traces] = [metricSignal(services), logSignal(services), traceSignal(services)];
  const writer = needs('write', (c, error) => failureReply(c, services, error));
  app.post('/v1/otlp/v1/metrics', writer, (c) => exchange(c, services, metrics));
  app.post('/v1/otlp/v1/logs', writer, (c) => exchange(c, services, logs));
  app.post('/v1/otlp/v1/traces', writer, (c) => exchange(c, services, traces));
}

function metricSignal(services: WriteServices): Signal<MetricsRequest> {
  const store = new MetricStore(services);
  return {
    request: metricsRequest,
    item: 'data point',
    countField: 'rejectedDataPoints',
    async store(c, request, destination) {
      const physicalTable = queryParameters(c).get('physical_table') || undefined;
      const options = { ...destination, ...labelOptionsOf(c), physicalTable };
      return storeMetrics(store, await services.catalog.current(), request, options);
    },
  };
}

function logSignal(services: WriteServices): Signal<LogsRequest> {
  return {
    request: logsRequest,
    item: 'log record',
    countField: 'rejectedLogRecords',
    async store(c, request, destination) {
      const query = queryParameters(c);
      const table = textHeader(c, 'x-greptime-log-table-name') || 'opentelemetry_logs';
      const pipelineName = pipelineNameOf(c, query);
      // One set of headers often serves all three signals, and the trace model says nothing about logs.
      if (pipelineName === undefined || pipelineName === TRACE_MODEL) {
        const extractKeys = listIn(c, 'x-greptime-log-extract-keys', ',');
        return storeLogs(services, request, { ...destination, table, extractKeys });
      }
      const source = logSourceOf(request);
      const pipeline = pipelineChoiceOf(c, query);
      const { skipped } = await writeLogs(services, source, { ...destination, table, pipeline, skipErrors: true });
      const rejections = new Rejections();
      for (const { index, reason } of skipped) rejections.add('log record', 1, `${source.locate(index)}: ${reason}`);
      return { sent: source.length, rejections };
    },
  };
}

function traceSignal(services: WriteServices): Signal<TracesRequest> {
  return {
    request: tracesRequest,
    item: 'span',
    countField: 'rejectedSpans',
    store(c, request, destination) {
      const model = textHeader(c, 'x-greptime-pipeline-name') || TRACE_MODEL;
      if (model !== TRACE_MODEL) {
        const advice = 'name a pipeline for logs alone with x-greptime-log-pipeline-name';
        throw failure('InvalidArguments', `Traces take only the pipeline ${TRACE_MODEL}, not "${model}"; ${advice}`);
      }
      const table = textHeader(c, 'x-greptime-trace-table-name') || DEFAULT_TRACE_TABLE;
      return storeSpans(services, request, { ...destination, table });
    },
  };
}

const METRIC_HEADER = 'x-greptime-otlp-metric-';

function labelOptionsOf(c: RequestContext): LabelOptions {
  const choice = (name: string, choices: readonly string[]) => {
    const text = c.req.header(METRIC_HEADER + name) ?? choices[0]!;
    if (choices.includes(text)) return text;
    throw failure('InvalidArguments', `${METRIC_HEADER}${name} takes ${choices.join(' or ')}, not "${text}"`);
  };
  return {
    translation: TRANSLATIONS.get(choice('translation-strategy', [...TRANSLATIONS.keys()]))!,
    promoteAll: choice('promote-all-resource-attrs', ['false', 'true']) === 'true',
    promoted: new Set(listIn(c, `${METRIC_HEADER}promote-resource-attrs`, ';')),
    ignored: new Set(listIn(c, `${METRIC_HEADER}ignore-resource-attrs`, ';')),
    promoteScope: choice('promote-scope-attrs', ['false', 'true']) === 'true',
  };
}

function listIn(c: RequestContext, header: string, separator: string): string[] {
  return textHeader(c, header)
    .split(separator)
    .map((item) => item.trim())
    .filter(Boolean);
}
