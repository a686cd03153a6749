import { randomUUID } from 'node:crypto';
import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { eventOf, replyOf } from '../rig/gateway-payload.ts';
import { RUNTIME } from '../rig/lambda/host.ts';
import { Instance, type Report } from '../rig/lambda/instance.ts';
import type { Build } from './build.ts';

const HOST = 'api.test';
const TIMEOUT_MS = 100_000;

/** One HTTP function's real bundle in a process of its own, with no stack around it. */
export class LambdaProcess {
  /** How long importing the bundle took, once a request has been answered. */
  loadMs = Number.NaN;
  readonly #instance: Instance;
  readonly #log: string[] = [];

  constructor(build: Build, name: string, environment: Record<string, string>) {
    const cwd = join(build.root, 'dist/lambdas', name);
    const own = { AWS_LAMBDA_FUNCTION_NAME: name, LAMBDA_TASK_ROOT: cwd, _HANDLER: 'index.handler' };
    const env = { ...environment, ...own, TMPDIR: mkdtempSync(join(build.root, 'tmp-')) };
    this.#instance = new Instance({
      command: [process.execPath, RUNTIME],
      cwd,
      env,
      onLine: (line) => this.#log.push(line),
    });
  }

  /** Takes one request at a time. */
  async fetch(target: string, init: RequestInit = {}): Promise<Response> {
    const request = new Request(`https://${HOST}${target}`, init);
    const { pathname, search } = new URL(request.url);
    const headers = {
      ...Object.fromEntries([...request.headers].map(([name, value]) => [name, [value]])),
      host: [HOST],
    };
    const arrival = { method: request.method, target: pathname + search, headers, sourceIp: '127.0.0.1' };
    const event = eventOf(arrival, Buffer.from(await request.arrayBuffer()), { ApiId: 'api', RouteKey: '$default' });
    this.loadMs = this.#checked(await this.#instance.started).loadMs!;
    const report = await this.#instance.invoke({ event, requestId: randomUUID(), skippedMs: 0 }, TIMEOUT_MS);
    const { status, headers: replyHeaders, body } = replyOf(JSON.parse(this.#checked(report).result!));
    return new Response(body.length > 0 ? body : null, { status, headers: replyHeaders as Record<string, string> });
  }

  stop(): Promise<void> {
    return this.#instance.kill();
  }

  #checked(report: Report): Report {
    if (report.error !== undefined) throw new Error([report.error, ...this.#log].join('\n'));
    return report;
  }
}
