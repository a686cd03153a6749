import { failure } from '../errors/error.ts';
import type { WriteServices } from '../ingest/ingest.ts';
import { MetricStore } from '../ingest/prometheus/metric-store.ts';
import { SeriesCache } from '../ingest/prometheus/series-cache.ts';
import { decodeWriteV1 } from '../ingest/prometheus/write-v1.ts';
import { decodeWriteV2 } from '../ingest/prometheus/write-v2.ts';
import { countRejections } from '../ingest/rejections.ts';
import type { App } from './base-app.ts';
import type { RequestContext } from './context.ts';
import { errorResponse, retryable } from './error-response.ts';
import { needs } from './guard/guard.ts';
import { checkEncoding } from './request/body.ts';
import { withCancellation } from './request/cancellation.ts';
import { mediaTypeOf } from './request/content-type.ts';
import { hintsOf } from './request/hints.ts';
import { idempotencyKeyOf } from './request/idempotency.ts';
import { databaseOf, queryParameters } from './request/parameters.ts';

const V1 = 'prometheus.WriteRequest';
const decoders = new Map([
  [V1, decodeWriteV1],
  ['io.prometheus.write.v2.Request', decodeWriteV2],
]);

export function addRemoteWriteRoutes(app: App, services: WriteServices): void {
  const store = new MetricStore(services);
  const cache = new SeriesCache();

  async function write(c: RequestContext, onStored: (samples: number) => void): Promise<void> {
    const decode = decoderOf(c);
    checkEncoding(c);
    if (c.req.header('x-greptime-pipeline-name')) {
      throw failure('Unsupported', 'Remote write runs no pipelines; use write_relabel_configs in the sender');
    }
    const parameters = queryParameters(c);
    const database = databaseOf(c, parameters.get('db'));
    const physicalTable = parameters.get('physical_table') || undefined;
    const hints = hintsOf(c);
    const use = async (body: Buffer) => {
      const { samples, descriptions, rejections } = decode(body, cache);
      const idempotencyKey = idempotencyKeyOf(c, [database], body);
      const refused = await store.store(samples, descriptions, { ...hints, database, physicalTable, idempotencyKey });
      for (const { run, reason } of refused)
        rejections.add('sample', samples.ends[run]! - samples.startOf(run), reason);
      const stored = samples.length - rejections.count('sample');
      onStored(stored);
      await countRejections(services, { database, protocol: 'remote write' }, rejections);
      const message = rejections.message();
      if (message) throw failure('InvalidArguments', `${message} Samples stored: ${stored}`);
    };
    await withCancellation(c, (signal) => c.get('bodies').withBody(c, signal, use, 'snappy'));
  }

  app.post('/v1/prometheus/write', needs('write'), async (c) => {
    let stored = 0;
    const response = await write(c, (samples) => {
      stored = samples;
    }).then(
      () => new Response(null, { status: 204 }),
      (error: unknown) => retryable(errorResponse(c, error, services.platform.log)),
    );
    response.headers.set('x-prometheus-remote-write-samples-written', String(stored));
    response.headers.set('x-prometheus-remote-write-histograms-written', '0');
    response.headers.set('x-prometheus-remote-write-exemplars-written', '0');
    return response;
  });
}

function decoderOf(c: RequestContext) {
  const header = c.req.header('content-type') ?? '';
  const name = /;\s*proto\s*=\s*"?([^\s";]+)/i.exec(header)?.[1] ?? V1;
  const decoder = decoders.get(name);
  if (decoder && (header === '' || mediaTypeOf(c) === 'application/x-protobuf')) return decoder;
  const known = [...decoders.keys()].map((proto) => `application/x-protobuf;proto=${proto}`).join(' or ');
  throw failure('UnsupportedMediaType', `Remote write takes ${known}, not "${header}"`);
}
