import { Agent, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';

type Headers = Readonly<Record<string, string>>;

/** Posts the bodies in order over a fixed number of connections, and waits out any 429 or 503. */
export async function load(
  url: string,
  bodies: readonly Buffer[],
  connections: number,
  headers: Headers = {},
): Promise<void> {
  // `fetch` would copy each body, on a core that the server could use.
  const agent = new Agent({ keepAlive: true, maxSockets: connections });
  const queue = bodies.values();
  const send = async () => {
    for (const body of queue) while (!(await post(url, body, agent, headers))) await setTimeout(100);
  };
  try {
    await Promise.all(Array.from({ length: connections }, send));
  } finally {
    agent.destroy();
  }
}

function post(url: string, body: Buffer, agent: Agent, headers: Headers): Promise<boolean> {
  return new Promise((resolve, reject) => {
    request(url, { method: 'POST', agent, headers }, async (response) => {
      const reply = await text(response);
      const status = response.statusCode!;
      if (status < 300 || status === 429 || status === 503) resolve(status < 300);
      else reject(new Error(`A write got ${response.statusCode}: ${reply}`));
    })
      .on('error', reject)
      .end(body);
  });
}
