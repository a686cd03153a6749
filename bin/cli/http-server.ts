import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { getRequestListener } from '@hono/node-server';
import type { App } from '../../layers/engine/http/base-app.ts';
import { type Limits, withDefaultLimits } from '../../layers/engine/platform/limits.ts';
import type { TlsSettings } from '../../layers/engine/wire/settings.ts';
import type { Address } from './flag-kinds.ts';
import { trackConnections } from './http-connections.ts';
import { acceptTls } from './https.ts';
import { cannotListen } from './listening.ts';

export interface HttpServer {
  readonly address: Address;
  /** Takes no more requests, and resolves once those under way have ended. */
  close(): Promise<void>;
}

/** Under the 30 s after which container platforms kill a task. */
const DRAIN_MILLISECONDS = 20_000;

export async function serveHttp(
  app: Pick<App, 'fetch'>,
  address: Address,
  tls?: TlsSettings,
  observe?: RequestListener,
  limits: Pick<Limits, 'requests' | 'connections'> = withDefaultLimits(),
): Promise<HttpServer> {
  const server = createServer(
    // Long SQL comes by GET too, and agents that write once a minute should find their connection open.
    { maxHeaderSize: 256 * 1024, keepAliveTimeout: 75_000 },
    getRequestListener(app.fetch),
  );
  if (observe) server.prependListener('request', observe);
  if (tls) acceptTls(server, tls);
  const sockets = trackConnections(server, limits.requests + limits.connections);
  try {
    await once(server.listen(address.port, address.host), 'listening');
  } catch (error) {
    throw cannotListen(error, address, 'http-addr');
  }
  return {
    address: { host: address.host, port: (server.address() as AddressInfo).port },
    async close() {
      // Node leaves open the connections that become idle later, and those that have never sent a byte.
      const sweep = setInterval(() => {
        server.closeIdleConnections();
        for (const socket of sockets.keys()) if (socket.bytesRead === 0) socket.destroy();
      }, 20);
      const deadline = setTimeout(() => server.closeAllConnections(), DRAIN_MILLISECONDS);
      server.prependListener('request', (_request, response) => response.setHeader('connection', 'close'));
      await once(server.close(), 'close');
      clearInterval(sweep);
      clearTimeout(deadline);
    },
  };
}
