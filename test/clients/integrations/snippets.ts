import { readFileSync } from 'node:fs';
import { type Server, startServer } from '../../support/server.ts';

const PAGE = readFileSync(new URL('../../../docs/integrations.md', import.meta.url), 'utf8');
const BLOCKS = Array.from(PAGE.matchAll(/^```\w+\n(.*?)^```/gms), ([, text]) => text!);

function blockWith(words: string): string {
  const found = BLOCKS.find((text) => text.includes(words));
  if (!found) throw new Error(`No snippet of docs/integrations.md holds "${words}"`);
  return found;
}

export interface Documented extends Server {
  /** The page's first snippet that holds `words`, with this server's ports for the default ones. */
  snippet(words: string): string;
  /** As a user who may do anything. */
  run(sql: string): Promise<unknown[][]>;
}

export function login(name: string, password: string): { authorization: string } {
  return { authorization: `Basic ${btoa(`${name}:${password}`)}` };
}

export const ADMIN = login('admin', 'secret');

/** A server with the page's users. */
export async function startDocumented(): Promise<Documented> {
  const users = [...blockWith('writeonly').trim().split('\n'), 'admin=secret'];
  const server = await startServer({ flags: ['--user-provider', `static_user_provider:cmd:${users.join(',')}`] });
  const ports = { 4000: new URL(server.url).port, 4002: server.mysqlPort, 4003: server.postgresPort };
  return {
    ...server,
    snippet: (words) => blockWith(words).replace(/:(400[023])\b/g, (_, port) => `:${ports[port]}`),
    run: (sql) => server.rows(sql, { headers: ADMIN }),
  };
}
