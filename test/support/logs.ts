import { createApp } from '../../layers/engine/http/app.ts';
import { serve } from '../http/serve.ts';
import { startEngine } from './engine.ts';
import type { RequestOptions } from './http-client.ts';

export interface Reply {
  readonly status: number;
  readonly headers: Headers;
  readonly text: string;
  readonly json: Record<string, unknown>;
  readonly error?: string;
}

export type LogServer = Awaited<ReturnType<typeof startLogServer>>;

export const NDJSON = { 'content-type': 'application/x-ndjson' };
export const TEXT = { 'content-type': 'text/plain' };

/** An engine behind the HTTP API, on a real socket. */
export async function startLogServer() {
  const started = await startEngine();
  const served = await serve(createApp(started.engine));

  async function send(
    method: string,
    path: string,
    body?: RequestInit['body'],
    options: RequestOptions = {},
  ): Promise<Reply> {
    const target = `${served.url}${path}?${new URLSearchParams(options.query)}`;
    const response = await fetch(target, { method, body, headers: options.headers });
    const text = await response.text();
    const json = JSON.parse(text);
    return { status: response.status, headers: response.headers, text, json, error: json.error };
  }

  return {
    ...started,
    url: served.url,
    send,
    /** JSON unless the headers say otherwise. */
    ingest: (table: string, body: string | Uint8Array, { query, headers }: RequestOptions = {}) =>
      send('POST', '/v1/ingest', body, {
        query: { table, ...query },
        headers: { 'content-type': 'application/json', ...headers },
      }),
    upload: (name: string, yaml: string) => send('POST', `/v1/pipelines/${name}`, yaml),
    /** Each column as `name Type`, and then its role unless it is a field. */
    schema: async (table: string) =>
      (await started.sql(`DESC TABLE "${table}"`)).map(
        ([name, type, , , , role]) => `${name} ${type}${role === 'FIELD' ? '' : ` ${role}`}`,
      ),
    async close() {
      await served.close();
      await started.close();
    },
  };
}
