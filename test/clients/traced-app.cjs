// A small HTTP service under the OpenTelemetry SDK, which asks itself for a few pages and exits.
// The argument chooses the exporters' packages; their one setting is OTEL_EXPORTER_OTLP_ENDPOINT.
const { SpanStatusCode, trace } = require('@opentelemetry/api');
const { SeverityNumber } = require('@opentelemetry/api-logs');
const { OTLPLogExporter } = require(`@opentelemetry/exporter-logs-otlp-${process.argv[2]}`);
const { OTLPTraceExporter } = require(`@opentelemetry/exporter-trace-otlp-${process.argv[2]}`);
const { HttpInstrumentation } = require('@opentelemetry/instrumentation-http');
const { defaultResource, resourceFromAttributes } = require('@opentelemetry/resources');
const { BatchLogRecordProcessor, LoggerProvider } = require('@opentelemetry/sdk-logs');
const { BatchSpanProcessor, NodeTracerProvider } = require('@opentelemetry/sdk-trace-node');

const resource = defaultResource().merge(resourceFromAttributes({ 'service.name': 'shop' }));
const tracing = new NodeTracerProvider({ resource, spanProcessors: [new BatchSpanProcessor(new OTLPTraceExporter())] });
const logging = new LoggerProvider({
  resource,
  processors: [new BatchLogRecordProcessor({ exporter: new OTLPLogExporter() })],
});
tracing.register();
new HttpInstrumentation().setTracerProvider(tracing);

// The instrumentation patches the module as it is required.
const http = require('node:http');
const logger = logging.getLogger('shop');

const server = http.createServer((request, response) => {
  const { pathname, searchParams } = new URL(request.url, 'http://shop');
  trace.getActiveSpan().setAttribute('http.route', pathname);
  tracing.getTracer('shop').startActiveSpan('price', (span) => {
    span.setAttribute('discount', Number(searchParams.get('discount')));
    if (pathname === '/pay') {
      span.recordException(new Error('card declined'));
      span.setStatus({ code: SpanStatusCode.ERROR });
      logger.emit({
        severityNumber: SeverityNumber.ERROR,
        severityText: 'ERROR',
        body: 'payment failed',
        attributes: { attempt: 3 },
      });
      response.statusCode = 500;
    }
    span.end();
    response.end();
  });
});

server.listen(0, '127.0.0.1', async () => {
  for (const path of ['/cart?discount=1', '/cart?discount=0.5', '/pay?discount=0']) {
    const options = { host: '127.0.0.1', port: server.address().port, path, agent: false };
    await new Promise((resolve) => http.get(options, (response) => response.resume().on('close', resolve)));
    await tracing.forceFlush();
  }
  await new Promise((resolve) => server.close(resolve));
  await Promise.all([tracing.shutdown(), logging.shutdown()]);
});
