import { startServer } from '../support/server.ts';
import type { Fetch } from './client.ts';

export interface Deployment {
  readonly fetch: Fetch;
  /** Lets the background work that is waiting run, where it does not run by itself. */
  settle(): Promise<void>;
  /** Kills every process, and starts new ones on the same data. */
  restart(): Promise<void>;
  close(): Promise<void>;
}

export async function deployServer(flags: string[], env: Record<string, string> = {}): Promise<Deployment> {
  let server = await startServer({ flags, env });
  return {
    fetch: (target, init) => fetch(server.url + target, init),
    settle: async () => {},
    async restart() {
      await server.stop('SIGKILL');
      server = await startServer({ flags, env, dataHome: server.dataHome });
    },
    close: () => server.close(),
  };
}
