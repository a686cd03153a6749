import { context } from '../errors/error.ts';
import { isServersFault, toUserError, type UserError } from '../errors/report.ts';
import type { Log } from '../platform/ports.ts';
import type { RequestContext } from './context.ts';

/** What the caller may know of `error`. The log gets the whole stack when the fault is the server's. */
export function reportError(c: RequestContext, error: unknown, log: Log): UserError {
  if (isServersFault(error)) log.error(context(error, `Failed to serve ${c.req.method} ${c.req.path}`));
  return toUserError(error);
}

/** The one place where an error becomes a response. */
export function errorResponse(c: RequestContext, error: unknown, log: Log): Response {
  const reported = reportError(c, error, log);
  const { code, message, httpStatus } = reported;
  const body = c.get('errorBody')?.(reported) ?? { code, error: message, execution_time_ms: c.get('elapsed')() };
  return new Response(JSON.stringify(body), {
    status: httpStatus,
    headers: {
      'content-type': 'application/json',
      'x-content-type-options': 'nosniff',
      'x-greptime-err-code': String(code),
      ...(httpStatus === 401 && { 'www-authenticate': 'Basic realm="Millrace", charset="UTF-8"' }),
      ...((httpStatus === 429 || httpStatus === 503) && { 'retry-after': '1' }),
    },
  });
}

/** For Prometheus and Telegraf, which drop what gets a 429. Every sender retries a 503. */
export function retryable(response: Response): Response {
  return response.status === 429 ? new Response(response.body, { status: 503, headers: response.headers }) : response;
}
