import { deepStrictEqual, strictEqual } from 'node:assert';
import { createHash } from 'node:crypto';
import { EPOCH, exportOf, spanOf, toProtobuf } from '../support/otlp.ts';
import type { Server } from '../support/server.ts';
import { load } from './load.ts';
import { median, scaled, timed } from './measure.ts';
import { type Scenario, withServer } from './scenario.ts';

/** The batch size of OpenTelemetry's SDKs. */
const SPANS_PER_REQUEST = 512;
const SPANS_PER_TRACE = 8;
const TRACES_PER_REQUEST = SPANS_PER_REQUEST / SPANS_PER_TRACE;
const SERVICES = 8;

const digest = (text: string) => createHash('sha512').update(text).digest();
const traceIdOf = (trace: number) => digest(`trace ${trace}`).subarray(0, 16);

/** Stands in a template for what each request replaces. */
const MARK = 'feedc0de'.repeat(4);

/** One service's request, with the ten attributes of an HTTP server's spans. */
function template(service: number): Buffer {
  const spans = Array.from({ length: SPANS_PER_REQUEST }, (_, n) => {
    const attributes = {
      'http.request.method': n % 5 === 0 ? 'POST' : 'GET',
      'http.route': `/api/route-${n % 20}/:id`,
      'http.response.status_code': n % 50 === 0 ? 500n : 200n,
      'url.path': `/api/route-${n % 20}/${n * 7919 + service}`,
      'url.scheme': 'https',
      'server.address': 'shop.example',
      'server.port': 443n,
      'client.address': `10.1.${service}.${n % 250}`,
      'network.protocol.version': '1.1',
      'user_agent.original': 'Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0',
    };
    const ids = { traceId: MARK, spanId: MARK.slice(16), parentSpanId: MARK.slice(16) };
    return spanOf(0, attributes, { ...ids, name: `GET /api/route-${n % 20}/:id`, kind: 2 });
  });
  const resource = {
    'service.name': `service-${service}`,
    'host.name': `host-${service}`,
    'telemetry.sdk.language': 'nodejs',
  };
  return toProtobuf('traces', exportOf('traces', spans, resource, { name: 'http', version: '1.0' }));
}

const templates: Buffer[] = [];

/** Encoding millions of spans would take longer than storing them, so a template gets new ids and times. */
function requestOf(number: number): Buffer {
  templates[number % SERVICES] ??= template(number % SERVICES);
  const body = Buffer.from(templates[number % SERVICES]!);
  const [mark, epoch] = [Buffer.from(MARK, 'hex'), Buffer.from(BigUint64Array.of(EPOCH).buffer)];
  let at = 0;
  for (let trace = number * TRACES_PER_REQUEST; trace < (number + 1) * TRACES_PER_REQUEST; trace++) {
    const [traceId, spanIds] = [traceIdOf(trace), digest(`spans ${trace}`)];
    for (let span = 0; span < SPANS_PER_TRACE; span++) {
      // Two bytes of tag and length stand before each id, and one of tag before the end time.
      at = body.indexOf(mark, at);
      traceId.copy(body, at);
      spanIds.copy(body, at + 18, 8 * span, 8 * span + 8);
      if (span === 0) body.fill(0, at + 28, at + 36);
      else spanIds.copy(body, at + 28, 0, 8);
      at = body.indexOf(epoch, at);
      const start = EPOCH + BigInt(trace * 4_000_000 + span * 1000 + spanIds[span]!);
      body.writeBigUInt64LE(start + BigInt(spanIds.readUInt16LE(8 * span) * 997), body.writeBigUInt64LE(start, at) + 1);
    }
  }
  return body;
}

const requestsOf = (first: number, count: number) =>
  Array.from({ length: count }, (_, index) => requestOf(first + index));

function send(server: Server, bodies: readonly Buffer[]): Promise<void> {
  return load(`${server.url}/v1/otlp/v1/traces`, bodies, 4, { 'content-type': 'application/x-protobuf' });
}

async function expectSpans(server: Server, requests: number): Promise<void> {
  deepStrictEqual(await server.rows('SELECT count(*) FROM opentelemetry_traces'), [[requests * SPANS_PER_REQUEST]]);
}

/** The median time to fetch one trace, each time another. */
async function lookUp(server: Server, traces: number, fetchSpans: (id: string) => Promise<unknown[]>) {
  const runs = [];
  for (let run = 0; run < 21; run++) {
    const id = traceIdOf(digest(`${run} ${fetchSpans.name}`).readUInt32LE() % traces).toString('hex');
    runs.push(await timed(server.child.pid!, () => fetchSpans(id)));
    strictEqual(runs.at(-1)!.result.length, SPANS_PER_TRACE);
  }
  return { wall: median(runs.map(({ wall }) => wall)), cpu: median(runs.map(({ cpu }) => cpu)) };
}

const INGESTED_REQUESTS = scaled(1000);
const STORED_REQUESTS = scaled(9800);

export const traceScenarios: Record<string, Scenario> = {
  spans: {
    description: `${(INGESTED_REQUESTS * SPANS_PER_REQUEST).toLocaleString('en-US')} spans of 13 attributes by OTLP in protobuf, 512 a request on four connections`,
    run() {
      const bodies = requestsOf(0, INGESTED_REQUESTS);
      const spans = INGESTED_REQUESTS * SPANS_PER_REQUEST;
      return withServer(async (server) => {
        const { wall, cpu } = await timed(server.child.pid!, async () => {
          await send(server, bodies);
          await expectSpans(server, INGESTED_REQUESTS);
        });
        return [
          { name: 'until all can be queried', value: spans / (wall / 1000), unit: 'spans/s' },
          { name: "server's CPU", value: (cpu * 1e6) / spans, unit: 'ns a span' },
        ];
      });
    },
  },

  'trace-lookup': {
    description: `one trace by its id among ${(STORED_REQUESTS * SPANS_PER_REQUEST).toLocaleString('en-US')} such spans, as they lie after loading and once compacted`,
    run: () =>
      withServer(async (server) => {
        for (let first = 0; first < STORED_REQUESTS; first += 200) {
          await send(server, requestsOf(first, Math.min(200, STORED_REQUESTS - first)));
        }
        await expectSpans(server, STORED_REQUESTS);
        const jaeger = async (id: string) =>
          (await (await fetch(`${server.url}/v1/jaeger/api/traces/${id}`)).json()).data[0].spans;
        const sql = (id: string) => server.rows(`SELECT * FROM opentelemetry_traces WHERE trace_id = '${id}'`);
        const figures = async (name: string, fetchSpans: typeof jaeger) => {
          const { wall, cpu } = await lookUp(server, STORED_REQUESTS * TRACES_PER_REQUEST, fetchSpans);
          return [
            { name, value: wall, unit: 'ms' },
            { name: '  its CPU', value: cpu, unit: 'ms' },
          ];
        };
        const loaded = [
          ...(await figures('Jaeger, after loading', jaeger)),
          ...(await figures('SQL, after loading', sql)),
        ];
        await server.rows("ADMIN COMPACT_TABLE('opentelemetry_traces')");
        return [...loaded, ...(await figures('Jaeger, compacted', jaeger)), ...(await figures('SQL, compacted', sql))];
      }),
  },
};
