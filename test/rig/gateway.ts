import { type IncomingMessage, type RequestListener, STATUS_CODES } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { type Reply, sendReply } from '../aws/http-relay.ts';
import type { Account } from './account.ts';
import { eventOf, replyOf } from './gateway-payload.ts';
import { type LambdaFunction, Refusal } from './lambda/function.ts';
import { LIMITS } from './limits.ts';
import { arnOf, refuseUnknown } from './template/stack.ts';

interface Route {
  readonly ApiId: string;
  readonly RouteKey: string;
  readonly Target: string;
  readonly AuthorizationType?: string;
}

interface Integration {
  readonly IntegrationUri: string;
  readonly PayloadFormatVersion: string;
  readonly TimeoutInMillis?: number;
}

const BILLED_BYTES = 512 * 1024;

const refuse = (status: number): Reply => ({
  status,
  headers: { 'content-type': 'application/json' },
  body: JSON.stringify({ message: STATUS_CODES[status] }),
});

/** The template's HTTP API, in payload format 2.0. */
export function gateway(account: Account, functions: readonly LambdaFunction[]): RequestListener {
  const { stack, rights, sessions, meter } = account;
  for (const api of stack.all('AWS::ApiGatewayV2::Api')) refuseUnknown(api, 'CorsConfiguration');
  const routes = stack
    .all<Route>('AWS::ApiGatewayV2::Route')
    .map(({ id, properties: route }) => {
      const { properties } = stack.one<Integration>('AWS::ApiGatewayV2::Integration', route.Target.split('/')[1]!);
      if (properties.PayloadFormatVersion !== '2.0' || !/^(NONE|AWS_IAM)$/.test(route.AuthorizationType ?? 'NONE'))
        throw new Error(`The rig does not imitate the payload format or the authorizer of ${id}`);
      const target = functions.find(({ arn }) => arn === properties.IntegrationUri)!;
      return { ...route, ...patternOf(route.RouteKey), target, timeoutMs: properties.TimeoutInMillis };
    })
    .sort((a, b) => b.rank - a.rank);

  async function answer(request: IncomingMessage, body: Buffer): Promise<Reply> {
    const headBytes = `${request.method} ${request.url} HTTP/1.1${request.rawHeaders.join('')}`.length;
    if (headBytes > LIMITS.gateway.headBytes) return refuse(431);
    if (body.length > LIMITS.gateway.bodyBytes) return refuse(413);
    const path = request.url!.split('?')[0]!;
    const route = routes.find(({ pattern }) => pattern.test(`${request.method} ${path}`));
    if (!route) return refuse(404);
    const { ApiId, RouteKey, target, timeoutMs = LIMITS.gateway.timeoutMs } = route;
    const arn = (resource: string) => arnOf('execute-api', `${ApiId}/$default/${resource}`);
    if (route.AuthorizationType === 'AWS_IAM') {
      const signer = sessions.signerOf(request);
      if (signer?.service !== 'execute-api') return refuse(403);
      const access = { action: 'execute-api:Invoke', resource: arn(request.method + path) };
      if (signer.caller.roleArn && rights.refusal(signer.caller.roleArn, access)) return refuse(403);
    }
    const source = arn(RouteKey === '$default' ? RouteKey : request.method + RouteKey.split(' ')[1]!);
    if (!rights.serviceMayInvoke('apigateway.amazonaws.com', source, target.arn)) return refuse(500);
    const arrival = {
      method: request.method!,
      target: request.url!,
      headers: request.headersDistinct,
      sourceIp: request.socket.remoteAddress,
    };
    let timer: NodeJS.Timeout | undefined;
    // The function runs on when the gateway stops waiting, or the client does.
    return Promise.race([
      target
        .invoke(eventOf(arrival, body, route))
        .then(replyOf)
        .catch((error) => refuse(error instanceof Refusal ? { 'too large': 413, throttled: 503 }[error.reason] : 500)),
      new Promise<Reply>((resolve) => {
        timer = setTimeout(() => resolve(refuse(503)), timeoutMs * account.patience);
      }),
    ]).finally(() => clearTimeout(timer));
  }

  return async (request, response) => {
    const body = await buffer(request).catch(() => undefined);
    if (!body) return;
    const reply = await answer(request, body);
    const count = meter.call('client', 'execute-api:Invoke');
    count.calls++;
    count.bytesSent += body.length;
    count.bytesReceived += reply.body.length;
    count.units += Math.max(1, Math.ceil(body.length / BILLED_BYTES));
    sendReply(response, reply);
  };
}

/** A full match goes before a greedy one, a longer path before a shorter, and a named method before `ANY`. */
function patternOf(routeKey: string): { pattern: RegExp; rank: number } {
  if (routeKey === '$default') return { pattern: /^/, rank: 0 };
  const [method, path] = routeKey.split(' ') as [string, string];
  const segments = path.split('/').map((segment) => {
    if (segment.startsWith('{')) return segment.endsWith('+}') ? '.*' : '[^/]+';
    return segment.replace(/\W/g, '\\$&');
  });
  const literals = path.split('/').filter((segment) => !segment.startsWith('{')).length;
  return {
    pattern: new RegExp(`^${method === 'ANY' ? '\\S+' : method} ${segments.join('/')}$`),
    rank: (path.endsWith('+}') ? 0 : 1000) + 2 * literals + (method === 'ANY' ? 0 : 1),
  };
}
