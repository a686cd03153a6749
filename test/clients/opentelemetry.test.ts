import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { OTLPMetricExporter as JsonExporter } from '@opentelemetry/exporter-metrics-otlp-http';
import { OTLPMetricExporter as ProtobufExporter } from '@opentelemetry/exporter-metrics-otlp-proto';
import { resourceFromAttributes } from '@opentelemetry/resources';
import { AggregationType, MeterProvider, PeriodicExportingMetricReader } from '@opentelemetry/sdk-metrics';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { promql, startTelemetry, type Telemetry } from '../support/telemetry.ts';

const APP = fileURLToPath(new URL('traced-app.cjs', import.meta.url));

describe.each([
  ['protobuf', 'proto', ProtobufExporter],
  ['JSON', 'http', JsonExporter],
])('the OpenTelemetry SDK in %s', (_, exporters, MetricExporter) => {
  let server: Telemetry;

  beforeAll(async () => {
    server = await startTelemetry();
  });
  afterAll(() => server.close());

  test('exports each kind of instrument, and PromQL reads them back', async () => {
    const exporter = new MetricExporter({ url: `${server.url}/v1/otlp/v1/metrics`, compression: 'gzip' });
    const provider = new MeterProvider({
      resource: resourceFromAttributes({ 'service.name': 'shop' }),
      readers: [new PeriodicExportingMetricReader({ exporter, exportIntervalMillis: 3_600_000 })],
      views: [{ instrumentName: 'order.size', aggregation: { type: AggregationType.EXPONENTIAL_HISTOGRAM } }],
    });
    const meter = provider.getMeter('shop');
    meter.createCounter('orders', { unit: '{order}' }).add(3, { 'pay.method': 'card' });
    meter.createUpDownCounter('carts.open').add(-2);
    meter.createGauge('room.temperature', { unit: 'Cel' }).record(21.5);
    meter.createObservableCounter('cpu.time', { unit: 's' }).addCallback((result) => result.observe(12.25));
    meter.createObservableUpDownCounter('heap', { unit: 'By' }).addCallback((result) => result.observe(4096));
    meter.createObservableGauge('pool.use', { unit: '1' }).addCallback((result) => result.observe(0.75));
    const wait = meter.createHistogram('wait', { unit: 'ms', advice: { explicitBucketBoundaries: [100, 500, 1000] } });
    const size = meter.createHistogram('order.size');
    for (let value = 1; value <= 1000; value++) for (const histogram of [wait, size]) histogram.record(value);
    await provider.shutdown();

    const query = (text: string) => promql(`${server.url}/v1/prometheus`, text, Date.now() / 1000 + 1);
    const all = await query('{job="shop", le=""}');
    expect(Object.fromEntries(all.map(([labels, value]) => [labels.__name__, value]))).toEqual({
      orders_total: 3,
      carts_open: -2,
      room_temperature_celsius: 21.5,
      cpu_time_seconds_total: 12.25,
      heap_bytes: 4096,
      pool_use_ratio: 0.75,
      wait_milliseconds_count: 1000,
      wait_milliseconds_sum: 500_500,
      order_size_count: 1000,
      order_size_sum: 500_500,
    });
    expect(await query('sum by (pay_method, service_name) (orders_total)')).toEqual([
      [{ pay_method: 'card', service_name: 'shop' }, 3],
    ]);
    expect((await query('histogram_quantile(0.3, wait_milliseconds_bucket)'))[0][1]).toBeCloseTo(300);
    expect((await query('histogram_quantile(0.9, order_size_bucket)'))[0][1]).toBeCloseTo(900, -1);
  });

  describe('in an HTTP service with only the endpoint set', () => {
    const jaeger = async (path: string) => (await (await fetch(`${server.url}/v1/jaeger/api/${path}`)).json()).data;

    async function runApp() {
      const env = { OTEL_EXPORTER_OTLP_ENDPOINT: `${server.url}/v1/otlp` };
      await promisify(execFile)(process.execPath, [APP, exporters], { env });
    }

    beforeAll(runApp);

    test('gives spans that SQL reads, also an attribute that was an integer first', async () => {
      const served = `SELECT "span_attributes.http.route", span_status_code FROM opentelemetry_traces WHERE span_kind = 'SPAN_KIND_SERVER' ORDER BY "timestamp"`;
      expect(await server.sql(served)).toEqual([
        ['/cart', 'STATUS_CODE_UNSET'],
        ['/cart', 'STATUS_CODE_UNSET'],
        ['/pay', 'STATUS_CODE_ERROR'],
      ]);
      const discounts = `SELECT "span_attributes.discount" FROM opentelemetry_traces WHERE span_name = 'price' ORDER BY 1`;
      expect(await server.sql(discounts)).toEqual([[0], [0.5], [1]]);
    });

    test('gives logs that join with their spans', async () => {
      const joined = `
        SELECT l.body, l.severity_text, l.log_attributes, t.span_name, t.service_name
        FROM opentelemetry_logs AS l JOIN opentelemetry_traces AS t ON l.trace_id = t.trace_id AND l.span_id = t.span_id`;
      expect(await server.sql(joined)).toEqual([['payment failed', 'ERROR', '{"attempt":3}', 'price', 'shop']]);
    });

    test("gives a trace that Jaeger's API finds", async () => {
      expect(await jaeger('services')).toEqual(['shop']);
      const found = await jaeger('traces?service=shop&lookback=1h&tags={"error":"true"}');
      const [[id]] = await server.sql('SELECT trace_id FROM opentelemetry_logs');
      expect(await jaeger(`traces/${id}`)).toEqual(found);
      const kindOf = (span) => span.tags.find(({ key }) => key === 'span.kind').value;
      const {
        client,
        server: served,
        internal,
      } = Object.fromEntries(found[0].spans.map((span) => [kindOf(span), span]));
      expect([client, served, internal].map(({ references }) => references[0]?.spanID)).toEqual([
        undefined,
        client.spanID,
        served.spanID,
      ]);
      expect(internal.logs[0].fields).toContainEqual({
        key: 'exception.message',
        type: 'string',
        value: 'card declined',
      });
    });

    test('gives spans that a flow turns into rate, errors and p95 for each route', async () => {
      await server.sql(`
        CREATE FLOW route_stats SINK TO route_stats_1m AS
        SELECT "span_attributes.http.route" AS route, date_bin(INTERVAL '1 minute', "timestamp") AS minute,
               count(*) AS requests,
               sum(CASE WHEN span_status_code = 'STATUS_CODE_ERROR' THEN 1 ELSE 0 END) AS errors,
               uddsketch_state(128, 0.01, duration_nano) AS latency
        FROM opentelemetry_traces WHERE span_kind = 'SPAN_KIND_SERVER' GROUP BY route, minute`);
      await runApp();
      await server.sql("ADMIN FLUSH_FLOW('route_stats')");
      const stats = await server.sql(`
        SELECT route, sum(requests), sum(errors), uddsketch_calc(0.95, uddsketch_merge(128, 0.01, latency))
        FROM route_stats_1m GROUP BY route ORDER BY route`);
      // The flow covers the minutes written to since it was made, which may hold the first run's spans too.
      const exact = await server.sql(`
        SELECT "span_attributes.http.route", count(*), count(*) FILTER (WHERE "span_attributes.http.response.status_code" = 500),
               min(duration_nano), max(duration_nano)
        FROM opentelemetry_traces
        WHERE span_kind = 'SPAN_KIND_SERVER' AND date_bin(INTERVAL '1 minute', "timestamp") IN (SELECT minute FROM route_stats_1m)
        GROUP BY 1 ORDER BY 1`);
      expect(exact.map(([route]) => route)).toEqual(['/cart', '/pay']);
      const within = (least: bigint, most: bigint) =>
        expect.toSatisfy((p95) => p95 >= 0.98 * Number(least) && p95 <= 1.02 * Number(most));
      expect(stats).toEqual(
        exact.map(([route, requests, errors, least, most]) => [route, requests, errors, within(least, most)]),
      );
    });
  });
});
