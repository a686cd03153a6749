import { createApp } from '../../layers/engine/http/app.ts';
import { serve } from '../http/serve.ts';
import { startEngine } from './engine.ts';
import { type Encoding, otlpPost, otlpReply, type Signal } from './otlp.ts';

/** An instant query's result, as each series' labels and its value. */
export async function promql(
  api: string,
  query: string,
  seconds: number,
  headers = {},
): Promise<[Record<string, string>, number][]> {
  const response = await fetch(`${api}/api/v1/query?${new URLSearchParams({ query, time: String(seconds) })}`, {
    headers,
  });
  if (!response.ok) throw new Error(`${query}: ${await response.text()}`);
  const { data } = await response.json();
  const key = (labels: object) => JSON.stringify(Object.entries(labels).sort());
  return data.result
    .map(({ metric, value }) => [metric, Number(value[1].replace('Inf', 'Infinity'))])
    .sort(([a], [b]) => (key(a) < key(b) ? -1 : 1));
}

/** An engine and its whole HTTP API in this process. */
export async function startTelemetry() {
  const started = await startEngine();
  const { url, close } = await serve(createApp(started.engine));
  return {
    ...started,
    url,
    send: async (signal: Signal, encoding: Encoding, request: object, headers = {}) =>
      otlpReply(await fetch(`${url}/v1/otlp/v1/${signal}`, otlpPost(signal, encoding, request, headers))),
    /** The rows of a query as objects, without their nulls. */
    async objects(text: string, database = 'public') {
      const { columns, rows } = await started.run(text, { database });
      return rows.map((row) =>
        Object.fromEntries(row.flatMap((value, at) => (value === null ? [] : [[columns[at].name, value]]))),
      );
    },
    close: () => close().then(started.close),
  };
}

export type Telemetry = Awaited<ReturnType<typeof startTelemetry>>;
