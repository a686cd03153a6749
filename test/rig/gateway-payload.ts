import { randomUUID } from 'node:crypto';
import type { Reply } from '../aws/http-relay.ts';
import { ACCOUNT } from './template/stack.ts';

/** An HTTP API's events and results, in payload format 2.0. */

export interface Arrival {
  readonly method: string;
  readonly target: string;
  readonly headers: Readonly<Record<string, readonly string[] | undefined>>;
  readonly sourceIp: string | undefined;
}

interface Result {
  readonly statusCode: number;
  readonly headers?: Readonly<Record<string, string>>;
  readonly cookies?: string[];
  readonly body?: string;
  readonly isBase64Encoded?: boolean;
}

/** Any other body reaches the function in base64. One of these is read as UTF-8, which mangles bytes that are not. */
const TEXT_TYPES = /^(text\/|application\/(json|javascript|xml)\b)/i;

export function eventOf(request: Arrival, body: Buffer, { ApiId, RouteKey }: { ApiId: string; RouteKey: string }) {
  const [rawPath, rawQueryString = ''] = request.target.split(/\?(.*)/s) as [string, string?];
  const { cookie, connection: _, expect: __, 'transfer-encoding': ___, ...given } = request.headers;
  const sourceIp = request.sourceIp;
  const headers = {
    ...Object.fromEntries(
      Object.entries(given).map(([name, values]) => [name, Buffer.from(values!.join(), 'latin1').toString()]),
    ),
    'content-length': String(body.length),
    'x-forwarded-for': sourceIp,
    'x-forwarded-port': '443',
    'x-forwarded-proto': 'https',
  };
  const parameters = new URLSearchParams(rawQueryString);
  const isBase64Encoded = body.length > 0 && !TEXT_TYPES.test(request.headers['content-type']?.[0] ?? '');
  return {
    version: '2.0',
    routeKey: RouteKey,
    rawPath,
    rawQueryString,
    cookies: cookie?.flatMap((line) => line.split(/;\s*/)),
    headers,
    queryStringParameters: rawQueryString
      ? Object.fromEntries([...parameters.keys()].map((name) => [name, parameters.getAll(name).join()]))
      : undefined,
    requestContext: {
      accountId: ACCOUNT,
      apiId: ApiId,
      domainName: request.headers.host?.[0],
      http: { method: request.method, path: rawPath, protocol: 'HTTP/1.1', sourceIp },
      requestId: randomUUID(),
      routeKey: RouteKey,
      stage: '$default',
      timeEpoch: Date.now(),
    },
    body: body.length > 0 ? body.toString(isBase64Encoded ? 'base64' : 'utf8') : undefined,
    isBase64Encoded,
  };
}

export function replyOf(result: unknown): Reply {
  if (typeof (result as Partial<Result> | null)?.statusCode !== 'number')
    return { status: 200, headers: { 'content-type': 'application/json' }, body: JSON.stringify(result) };
  const { statusCode, headers, cookies, body = '', isBase64Encoded } = result as Result;
  return {
    status: statusCode,
    headers: { ...headers, ...(cookies && { 'set-cookie': cookies }) },
    body: Buffer.from(body, isBase64Encoded ? 'base64' : 'utf8'),
  };
}
