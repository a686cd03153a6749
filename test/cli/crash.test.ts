import { afterAll, expect, test } from 'vitest';
import { type Server, startServer } from '../support/server.ts';

const WRITERS = 8;
/** How many acknowledgements each life of the server gets before it is killed. */
const LIVES = [1, 40, 300, 7, 150, 600, 20, 80];

let server: Server;

afterAll(() => server.close());

const rowsOf = (request: number) => (request % 10 === 0 ? 2000 : 1 + (request % 5));

function send(request: number, keyed: boolean): Promise<boolean> {
  // New columns keep the catalog changing too.
  const line = `ledger,writer=w${request % WRITERS} request=${request}i,extra${Math.floor(request / 100)}=1 ${request}\n`;
  const headers = { 'x-greptime-hints': 'append_mode=true', ...(keyed && { 'idempotency-key': `key-${request}` }) };
  return server.write(line.repeat(rowsOf(request)), { headers }).then(
    ({ status }) => status === 204,
    () => false,
  );
}

test('every acknowledged row is there exactly once, however often the server is killed under concurrent writes', async () => {
  const acknowledged = new Set<number>();
  const isKeyed = (request: number) => request % 2 === 0;
  let next = 0;
  server = await startServer();
  for (const life of LIVES) {
    const killAt = acknowledged.size + life;
    const inDoubt: number[] = [];
    const write = async () => {
      for (;;) {
        const request = next++;
        if (!(await send(request, isKeyed(request)))) return inDoubt.push(request);
        if (acknowledged.add(request).size === killAt) server.child.kill('SIGKILL');
      }
    };
    // Queries force flushes, so that kills also fall in the middle of those.
    const read = async () => {
      while (
        await server.sql('SELECT count(*) FROM ledger').then(
          (reply) => reply.text(),
          () => false,
        )
      );
    };
    await Promise.all([read(), ...Array.from({ length: WRITERS }, write)]);
    expect(acknowledged.size, server.output()).toBeGreaterThanOrEqual(killAt);
    await server.exited;
    server = await startServer({ dataHome: server.dataHome });

    // A client that got no answer may send again, if its request has a key.
    for (const request of inDoubt.filter(isKeyed)) {
      expect(await send(request, true)).toBe(true);
      acknowledged.add(request);
    }
    const stored = new Map(
      (await server.rows('SELECT request, count(*) FROM ledger GROUP BY request')) as [number, number][],
    );
    expect([...acknowledged].filter((request) => !stored.has(request))).toEqual([]);
    expect([...stored].filter(([request, rows]) => rows !== rowsOf(request))).toEqual([]);
  }
});
