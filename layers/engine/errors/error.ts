import { type CallSite, callerOf, withFrameLimit } from './location.ts';
import type { Status } from './status.ts';

export interface Layer {
  readonly message: string;
  readonly site: CallSite;
}

/** An error as a stack of layers, outermost first, above at most one error from outside Millrace. */
export class MillraceError extends Error {
  override readonly name = 'MillraceError';
  readonly status: Status;
  readonly layers: readonly Layer[];

  constructor(status: Status, layers: readonly Layer[], cause: unknown) {
    super(layers.at(-1)?.message, cause === undefined ? undefined : { cause });
    this.status = status;
    this.layers = layers;
  }
}

function stacked(status: Status, layers: readonly Layer[], cause: unknown): MillraceError {
  return withFrameLimit(0, () => new MillraceError(status, layers, cause));
}

/**
 * Starts an error, or gives `cause` a new status. The innermost `reason` is what the user reads, so it
 * says what was wrong, where, and what to do, and holds no paths.
 */
export function failure(status: Status, reason: string, cause?: unknown): MillraceError {
  const layer = { message: reason, site: callerOf(failure) };
  return cause instanceof MillraceError
    ? stacked(status, [layer, ...cause.layers], cause.cause)
    : stacked(status, [layer], cause);
}

/** Adds what this layer was doing to an error on its way up. An error that nobody classed is `Internal`. */
export function context(error: unknown, message: string): MillraceError {
  const layer = { message, site: callerOf(context) };
  return error instanceof MillraceError
    ? stacked(error.status, [layer, ...error.layers], error.cause)
    : stacked('Internal', [layer], error);
}

export function statusOf(error: unknown): Status {
  return error instanceof MillraceError ? error.status : 'Internal';
}
