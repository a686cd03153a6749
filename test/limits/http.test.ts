import { once } from 'node:events';
import { Agent, get } from 'node:http';
import { connect, type Socket } from 'node:net';
import { setTimeout } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { type ServerOptions, startServer } from '../support/server.ts';
import { basic } from '../support/users.ts';

const PATIENTLY = { timeout: 30_000 };

async function start(options: ServerOptions) {
  const server = await startServer(options);
  onTestFinished(server.close);
  return server;
}

test('wrong passwords are paced, while other users and a proven connection go on', async () => {
  const { url } = await start({ flags: ['--user-provider', 'static_user_provider:cmd:ann=right,bob=right'] });
  const ask = (name: string, password: string, agent: Agent | false = false) =>
    new Promise<string>((resolve, reject) => {
      get(`${url}/status`, { headers: basic(name, password), agent }, async (response) => {
        resolve(`${response.statusCode} ${(await response.toArray()).join('')}`);
      }).on('error', reject);
    });
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  onTestFinished(() => agent.destroy());
  expect(await ask('ann', 'wrong')).toMatch(/^401/);
  expect(await ask('ann', 'right', agent)).toMatch(/^200/);

  const guesses = Array.from({ length: 100 }, (_, n) => ask('ann', `guess ${n}`));
  await Promise.race(guesses);
  const others = Array.from({ length: 20 }, () => [ask('ann', 'right', agent), ask('bob', 'right')]).flat();
  expect((await Promise.all(others)).filter((reply) => !reply.startsWith('200'))).toEqual([]);
  const replies = await Promise.all(guesses);
  expect(replies.filter((reply) => !/^401|^429 .*limit of 10 failed logins in 5 s/.test(reply))).toEqual([]);
  expect(replies.filter((reply) => reply.startsWith('429')).length).toBeGreaterThan(50);
  expect(await ask('ann', 'right')).toMatch(/^200/);
});

test.each([
  ['silent', ''],
  ['idle', 'GET /health HTTP/1.1\r\nhost: 127.0.0.1\r\n\r\n'],
])('%s connections past the limit are closed, and make room for a request', async (_, text) => {
  const server = await start({ flags: ['--max-requests', '4', '--max-connections', '6'] });
  const sockets: Socket[] = [];
  onTestFinished(() => sockets.forEach((socket) => void socket.destroy()));
  for (let n = 0; n < 40; n++) {
    const socket = connect(Number(new URL(server.url).port), '127.0.0.1').on('error', () => {});
    sockets.push(socket.resume());
    await once(socket, 'connect');
    if (text) socket.write(text);
  }
  await vi.waitFor(
    () => expect(sockets.filter(({ destroyed }) => !destroyed).length).toBeLessThanOrEqual(10),
    PATIENTLY,
  );
  // A connection counts as silent after a second.
  await setTimeout(1200);
  expect(await server.rows('SELECT count(*) FROM range(3)')).toEqual([[3]]);
});
