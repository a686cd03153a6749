import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { context, failure } from '../errors/error.ts';
import { isServersFault, toUserError, type UserError } from '../errors/report.ts';
import type { Log } from '../platform/ports.ts';
import { clientMemoryOf } from './client-memory.ts';
import { Connection } from './connection.ts';
import { LoginGate } from './login-gate.ts';
import { type WireServices, type WireSettings, wireLimits } from './settings.ts';

export interface Protocol {
  /** Talks to one client until either side is done. The connection is then closed. */
  serve(connection: Connection): Promise<void>;
  /** Tells a client that there are too many connections already. */
  turnAway(connection: Connection, reason: string): Promise<void>;
}

export interface WireServer {
  readonly address: WireSettings['address'];
  /** Takes no more connections, lets running statements finish, and resolves once every connection has ended. */
  close(): Promise<void>;
}

/** A network load balancer forgets a connection that is silent for 350 s. */
const KEEP_ALIVE_MILLISECONDS = 60_000;
/** Past the limit, this many more clients at once are told why. The rest are dropped. */
const MAX_TURNED_AWAY = 64;

/** Rejects with the system's own error if it cannot listen. */
export async function listen(
  protocol: Protocol,
  settings: WireSettings,
  platform: WireServices['platform'],
): Promise<WireServer> {
  const { log } = platform;
  const limits = wireLimits(platform, settings);
  const shared = { ...clientMemoryOf(platform), logins: new LoginGate(limits.loginPenaltyMilliseconds) };
  const open = new Map<Connection, Promise<void>>();
  let admitted = 0;

  async function attend(connection: Connection): Promise<void> {
    const isAdmitted = admitted < limits.connections;
    if (isAdmitted) admitted++;
    try {
      if (isAdmitted) await protocol.serve(connection);
      else await protocol.turnAway(connection, `The server already has its limit of ${limits.connections} connections`);
    } catch (error) {
      reportError(error, log);
    } finally {
      if (isAdmitted) admitted--;
      connection.end();
    }
  }

  const options = { noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MILLISECONDS };
  const server = createServer(options, (socket) => {
    const connection = new Connection(socket, limits, shared);
    open.set(
      connection,
      attend(connection).finally(() => open.delete(connection)),
    );
  });
  server.maxConnections = limits.connections + MAX_TURNED_AWAY;
  await once(server.listen(settings.address.port, settings.address.host), 'listening');
  server.on('error', (error) => log.error(failure('Internal', 'Failed to accept a connection', error)));

  return {
    address: { host: settings.address.host, port: (server.address() as AddressInfo).port },
    async close() {
      const closed = once(server.close(), 'close');
      for (const connection of open.keys()) connection.drain();
      const deadline = setTimeout(() => {
        for (const connection of open.keys()) connection.destroy();
      }, limits.drainMilliseconds);
      await Promise.all([closed, ...open.values()]);
      clearTimeout(deadline);
    },
  };
}

/** What the client may know of `error`. The log gets the whole stack when the fault is the server's. */
export function reportError(error: unknown, log: Log): UserError {
  if (isServersFault(error)) log.error(context(error, 'Failed to serve a connection'));
  return toUserError(error);
}
