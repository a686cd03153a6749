import { statusOf } from '../../errors/error.ts';
import type { Status } from '../../errors/status.ts';
import type { Log } from '../../platform/ports.ts';
import type { RequestContext } from '../context.ts';
import { errorResponse } from '../error-response.ts';
import { withStreamedReply } from '../request/cancellation.ts';
import { streamResponse } from '../results/stream.ts';
import { type PromqlRequest, withRequest } from './request.ts';

export interface Reply {
  /** The JSON of `data`, in pieces. */
  readonly data: Iterable<string>;
  readonly warnings?: readonly string[];
  readonly infos?: readonly string[];
}

export type Endpoint = (request: PromqlRequest, c: RequestContext) => Promise<Reply>;

const CHUNK_LENGTH = 64 * 1024;

export function jsonReply(data: unknown): Reply {
  return { data: [JSON.stringify(data)] };
}

/** The first `limit` items, with the warning by which Prometheus says that there were more. */
export function truncated<T>(items: readonly T[], limit: number): { items: readonly T[]; warnings: string[] } {
  return { items: items.slice(0, limit), warnings: items.length > limit ? ['results truncated due to limit'] : [] };
}

/** Serves an endpoint in Prometheus's envelope, and its errors with Prometheus's types and statuses. */
export function serveEndpoint(c: RequestContext, endpoint: Endpoint, log: Log): Promise<Response> {
  return withStreamedReply(c, async (cancellation) => {
    const chunks = envelope(await withRequest(c, cancellation, (request) => endpoint(request, c)));
    return streamResponse({ chunks, contentType: 'application/json', cancellation, spoiler: () => '!' });
  }).catch((error: unknown) => failureReply(c, error, log));
}

export function failureReply(c: RequestContext, error: unknown, log: Log): Response {
  const kind = ERROR_KINDS[statusOf(error)];
  c.set('errorBody', ({ message, httpStatus }) => ({
    status: 'error',
    errorType: kind?.type ?? (httpStatus < 500 ? 'bad_data' : 'internal'),
    error: message,
  }));
  const { body, status, headers } = errorResponse(c, error, log);
  return new Response(body, { status: kind?.http ?? status, headers });
}

const ERROR_KINDS: Partial<Record<Status, { readonly type: string; readonly http: number }>> = {
  EngineExecuteQuery: { type: 'execution', http: 422 },
  RuntimeResourcesExhausted: { type: 'execution', http: 422 },
  DeadlineExceeded: { type: 'timeout', http: 503 },
  Cancelled: { type: 'canceled', http: 499 },
  StorageUnavailable: { type: 'unavailable', http: 503 },
  RateLimited: { type: 'unavailable', http: 429 },
};

async function* envelope({ data, ...notes }: Reply): AsyncGenerator<string> {
  let chunk = '{"status":"success","data":';
  for (const piece of data) {
    chunk += piece;
    if (chunk.length < CHUNK_LENGTH) continue;
    yield chunk;
    chunk = '';
  }
  for (const [name, texts] of Object.entries(notes))
    if (texts.length > 0) chunk += `,"${name}":${JSON.stringify(texts)}`;
  yield `${chunk}}`;
}
