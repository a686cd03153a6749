import mysql from 'mysql2/promise';
import { serveMysql } from '../../layers/engine/mysql/server.ts';
import type { WireServer } from '../../layers/engine/wire/listener.ts';
import type { WireSettings } from '../../layers/engine/wire/settings.ts';
import { startEngine } from '../support/engine.ts';

/** An engine behind MySQL's protocol on a free loopback port. Closing it closes all that it opened. */
export async function startMysql() {
  const database = await startEngine();
  const servers: WireServer[] = [];
  const clients: mysql.Connection[] = [];

  /** Another listener on the same engine. Gives its port. */
  async function serve(settings: Partial<WireSettings> = {}) {
    const server = await serveMysql(database.engine, { address: { host: '127.0.0.1', port: 0 }, ...settings });
    servers.push(server);
    return server.address.port;
  }

  const port = await serve();
  return {
    database,
    port,
    serve,
    async connect(options: mysql.ConnectionOptions = {}) {
      const client = await mysql.createConnection({ host: '127.0.0.1', port, user: 'tester', ...options });
      // Some tests have the server close the connection.
      client.on('error', () => {});
      clients.push(client);
      return client;
    },
    async close() {
      for (const client of clients) client.destroy();
      await Promise.all(servers.map((server) => server.close()));
      await database.close();
    },
  };
}

/** The driver writes `values` into the text. */
export async function queried(client: mysql.Connection, sql: string, values?: unknown[]): Promise<unknown[][]> {
  return (await client.query({ sql, values, rowsAsArray: true }))[0] as unknown[][];
}

/** The server prepares the text, and gets `values` apart. */
export async function executed(client: mysql.Connection, sql: string, values: unknown[] = []): Promise<unknown[][]> {
  return (await client.execute({ sql, values, rowsAsArray: true }))[0] as unknown[][];
}

export const BOTH_PROTOCOLS = [
  ['text', queried],
  ['binary', executed],
] as const;
