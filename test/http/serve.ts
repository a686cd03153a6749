import { serveHttp } from '../../bin/cli/http-server.ts';
import type { App } from '../../layers/engine/http/base-app.ts';
import { type HttpClient, httpClient } from '../support/http-client.ts';

export interface Served extends HttpClient {
  close(): Promise<void>;
}

/** `app` on a real socket, in this process. */
export async function serve(app: App): Promise<Served> {
  const server = await serveHttp(app, { host: '127.0.0.1', port: 0 });
  return { ...httpClient(`http://127.0.0.1:${server.address.port}`), close: server.close };
}
