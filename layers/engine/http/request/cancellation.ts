import { setMaxListeners } from 'node:events';
import { failure } from '../../errors/error.ts';
import { MAX_TIMER_MILLISECONDS, parseDuration } from '../../values/duration.ts';
import type { RequestContext } from '../context.ts';

/** Work on a body up to this size is soon over. */
const TINY_BODY_BYTES = 4096;

export const NEVER_CANCELLED = new AbortController().signal;
setMaxListeners(0, NEVER_CANCELLED);

/** False for a tiny body with no time limit, where making the two signals would be much of the work. */
export function isWorthCancelling(c: RequestContext): boolean {
  return (
    !(Number(c.req.header('content-length')) <= TINY_BODY_BYTES) || c.req.header('x-greptime-timeout') !== undefined
  );
}

/** Ends a request's work when its `X-Greptime-Timeout` passes or its connection closes. */
export class Cancellation {
  readonly #controller = new AbortController();
  readonly #connection: AbortSignal;
  readonly #timer: NodeJS.Timeout | undefined;
  readonly #onClose = () => this.cancel('The client closed the connection');

  constructor(c: RequestContext) {
    const timeout = c.req.header('x-greptime-timeout');
    const milliseconds = timeout ? millisecondsIn(timeout) : 0;
    if (milliseconds > 0) {
      const reason = `The request ran past its X-Greptime-Timeout of ${timeout}; a write may still have been stored`;
      this.#timer = setTimeout(() => this.#controller.abort(failure('DeadlineExceeded', reason)), milliseconds);
    }
    this.#connection = c.req.raw.signal;
    if (this.#connection.aborted) this.#onClose();
    else this.#connection.addEventListener('abort', this.#onClose);
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  cancel(reason: string): void {
    this.#controller.abort(failure('Cancelled', reason));
  }

  /** Call once the work is over. */
  dispose(): void {
    clearTimeout(this.#timer);
    this.#connection.removeEventListener('abort', this.#onClose);
  }
}

/** Rejects as soon as the request is cancelled, also while `work` is at a step that cannot be stopped. */
export async function withCancellation<T>(c: RequestContext, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const cancellation = new Cancellation(c);
  const { signal } = cancellation;
  try {
    return await new Promise<T>((resolve, reject) => {
      signal.addEventListener('abort', () => reject(signal.reason));
      work(signal).then(resolve, reject);
    });
  } finally {
    cancellation.dispose();
  }
}

/** For a reply that goes on after `respond` has resolved, and disposes of the cancellation when it ends. */
export async function withStreamedReply(
  c: RequestContext,
  respond: (cancellation: Cancellation) => Promise<Response>,
): Promise<Response> {
  const cancellation = new Cancellation(c);
  try {
    const response = await respond(cancellation);
    // Hono drops the body of a reply to HEAD without reading or cancelling it.
    if (c.req.method === 'HEAD') cancellation.cancel('Only the headers were asked for');
    return response;
  } catch (error) {
    cancellation.dispose();
    throw error;
  }
}

function millisecondsIn(timeout: string): number {
  const nanos = parseDuration(timeout);
  if (nanos === undefined) {
    throw failure('InvalidArguments', `X-Greptime-Timeout takes a duration such as 30s or 500ms, not "${timeout}"`);
  }
  return Math.min(Math.ceil(Number(nanos) / 1e6), MAX_TIMER_MILLISECONDS);
}
