import pg from 'pg';
import { servePostgres } from '../../layers/engine/postgres/server.ts';
import type { WireServer } from '../../layers/engine/wire/listener.ts';
import type { WireSettings } from '../../layers/engine/wire/settings.ts';
import { startEngine } from '../support/engine.ts';

export type Fixture = Awaited<ReturnType<typeof startPostgres>>;

/** An engine behind PostgreSQL's protocol on a free loopback port. Closing it closes all that it opened. */
export async function startPostgres() {
  const database = await startEngine();
  const servers: WireServer[] = [];
  const clients: pg.Client[] = [];

  async function serve(settings: Partial<WireSettings> = {}) {
    const server = await servePostgres(database.engine, { address: { host: '127.0.0.1', port: 0 }, ...settings });
    servers.push(server);
    return server;
  }

  const { port } = (await serve()).address;
  return {
    database,
    port,
    /** Another listener on the same engine. */
    serve,
    async connect(config: pg.ClientConfig = {}) {
      const client = new pg.Client({ host: '127.0.0.1', port, user: 'tester', ...config });
      // Some tests have the server close the connection.
      client.on('error', () => {});
      await client.connect();
      clients.push(client);
      return client;
    },
    async close() {
      await Promise.all(clients.map((client) => client.end()));
      await Promise.all(servers.map((server) => server.close()));
      await database.close();
    },
  };
}

export async function rowsOf(client: pg.Client, text: string, values?: unknown[]): Promise<unknown[][]> {
  return (await client.query({ text, values, rowMode: 'array' })).rows;
}
