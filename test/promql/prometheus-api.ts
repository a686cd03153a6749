import { createApp } from '../../layers/engine/http/app.ts';
import { serve } from '../http/serve.ts';
import { startEngine } from '../support/engine.ts';
import { STALE, snappyPost, writeV1 } from '../support/remote-write.ts';

/** An engine behind a socket, with shorthands for Prometheus's protocols. Times are in seconds. */
export async function startPrometheusApi() {
  const database = await startEngine();
  const http = await serve(createApp(database.engine));

  /** `parameters` is anything that `URLSearchParams` takes. */
  async function call(path, parameters = {}, init = {}) {
    const response = await fetch(`${http.url}/v1/prometheus/api/v1/${path}?${new URLSearchParams(parameters)}`, init);
    return { http: response.status, ...(await response.json()) };
  }

  async function resultOf(path, parameters) {
    const reply = await call(path, parameters);
    if (reply.status !== 'success') throw new Error(`${reply.errorType}: ${reply.error}`);
    return reply.data;
  }

  return {
    ...database,
    url: http.url,
    call,
    /** Each key is `name label=value …`, and each value lists samples `every` seconds from 0: `_` is a gap. */
    async load(series, every = 10) {
      const sent = Object.entries(series).map(([key, values]) => {
        const [name, ...pairs] = key.split(' ');
        const samples = values
          .split(' ')
          .flatMap((text, index) =>
            text === '_' ? [] : [[index * every * 1000, text === 'stale' ? STALE : Number(text)]],
          );
        return { labels: { __name__: name, ...Object.fromEntries(pairs.map((pair) => pair.split('='))) }, samples };
      });
      const response = await fetch(`${http.url}/v1/prometheus/write`, snappyPost(writeV1(sent)));
      if (!response.ok) throw new Error(await response.text());
    },
    /** A number for a scalar; for a vector, values by keys like those of `load`, in the order of the reply. */
    async at(time, query) {
      const { resultType, result } = await resultOf('query', { query, time });
      if (resultType === 'scalar') return numberOf(result[1]);
      return Object.fromEntries(result.map(({ metric, value }) => [keyOf(metric), numberOf(value[1])]));
    },
    /** For each series, its values by time. */
    async over(start, end, step, query) {
      const { result } = await resultOf('query_range', { query, start, end, step });
      const byTime = (values) => Object.fromEntries(values.map(([time, text]) => [time, numberOf(text)]));
      return Object.fromEntries(result.map(({ metric, values }) => [keyOf(metric), byTime(values)]));
    },
    async close() {
      await http.close();
      await database.close();
    },
  };
}

const numberOf = (text) => Number(text.replace('Inf', 'Infinity'));

function keyOf({ __name__: name, ...labels }) {
  return [...(name ? [name] : []), ...Object.entries(labels).map((pair) => pair.join('='))].join(' ');
}
