import { createServer, type IncomingHttpHeaders, type IncomingMessage, request, type Server } from 'node:http';
import { buffer } from 'node:stream/consumers';
import type { AwsSettings } from '../../layers/engine/platform/aws/platform.ts';
import { listen, stop } from '../support/emulators.ts';

export interface Call {
  /** The Kinesis or DynamoDB operation, or `S3 <method>`. */
  readonly operation: string;
  readonly url: string;
  readonly headers: IncomingHttpHeaders;
  readonly body: Buffer;
}

export interface Reply {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly body: Buffer | string;
  /** Closes the connection halfway through the body. */
  readonly broken?: boolean;
}

/** Answers in the emulator's place, perhaps after asking it. `reset` closes the connection, and `silence` holds it. */
export type Fault = (call: Call, forward: (body?: string) => Promise<Reply>) => Promise<Reply | 'reset' | 'silence'>;

export const jsonReply = (value: unknown, status = 200): Reply => ({
  status,
  headers: { 'content-type': 'application/x-amz-json-1.1' },
  body: JSON.stringify(value),
});

export const xmlReply = (body: string, status = 200): Reply => ({
  status,
  headers: { 'content-type': 'application/xml' },
  body,
});

export const jsonOf = (message: Call | Reply) => JSON.parse(message.body.toString());

export const throttle: Fault = async ({ operation }) =>
  operation.startsWith('S3')
    ? xmlReply('<Error><Code>SlowDown</Code><Message>Slow down</Message></Error>', 503)
    : jsonReply({ __type: 'ProvisionedThroughputExceededException', message: 'Rate exceeded for account 000' }, 400);

/** The service does the work, and its reply never arrives. */
export const loseReply =
  (how: 'reset' | 'silence'): Fault =>
  async (_, forward) => {
    await forward();
    return how;
  };

/** Proxies between a platform and the emulators, where a test injects what the emulators never do. */
export class FaultyNetwork {
  readonly calls: Call[] = [];
  readonly #servers: Server[] = [];
  #faults: { readonly operation: string; readonly fault: Fault; left: number }[] = [];

  /** The same settings, by way of this network. */
  async route(settings: AwsSettings): Promise<AwsSettings> {
    const endpoints: Record<string, string> = {};
    for (const [service, target] of Object.entries(settings.endpoints!))
      endpoints[service] = await this.#proxy(target!);
    return { ...settings, endpoints };
  }

  inject(operation: string, fault: Fault, times = Number.POSITIVE_INFINITY): void {
    this.#faults.push({ operation, fault, left: times });
  }

  count(operation: string): number {
    return this.calls.filter((call) => call.operation === operation).length;
  }

  /** Removes the faults, and forgets the calls. */
  heal(): void {
    this.#faults = [];
    this.calls.length = 0;
  }

  async close(): Promise<void> {
    await Promise.all(this.#servers.map(stop));
  }

  #proxy(target: string): Promise<string> {
    const server = createServer(async (incoming, response) => {
      const operation = String(incoming.headers['x-amz-target'] ?? `.S3 ${incoming.method}`).split('.')[1]!;
      const call = { operation, url: incoming.url!, headers: incoming.headers, body: await buffer(incoming) };
      this.calls.push(call);
      const forward = (body: Buffer | string = call.body) => send(target, incoming, body);
      const rule = this.#faults.find((candidate) => candidate.operation === operation && candidate.left-- > 0);
      const reply = await (rule ? rule.fault(call, forward) : forward());
      if (reply === 'silence') return;
      if (reply === 'reset') return void response.destroy();
      const body = Buffer.from(reply.body);
      const { 'transfer-encoding': _, 'x-amz-crc32': __, ...headers } = reply.headers;
      response.writeHead(reply.status, { ...headers, 'content-length': body.length });
      if (reply.broken) response.write(body.subarray(0, body.length >> 1), () => response.destroy());
      else response.end(body);
    });
    this.#servers.push(server);
    return listen(server);
  }
}

function send(target: string, { method, url, headers }: IncomingMessage, body: Buffer | string): Promise<Reply> {
  const { expect: _, ...kept } = headers;
  const options = { method, headers: { ...kept, 'content-length': Buffer.byteLength(body) }, agent: false };
  return new Promise((resolve, reject) => {
    request(target + url, options, async (reply) => {
      const { connection: _, ...headers } = reply.headers;
      resolve({ status: reply.statusCode!, headers, body: await buffer(reply) });
    })
      .on('error', reject)
      .end(body);
  });
}
