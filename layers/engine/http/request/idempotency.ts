import { createHash } from 'node:crypto';
import type { RequestContext } from '../context.ts';

/**
 * Stands for the request's `Idempotency-Key` together with what it writes, so a client that reuses a
 * key for other contents loses nothing. `settings` are the parameters that change what `body` means.
 */
export function idempotencyKeyOf(
  c: RequestContext,
  settings: readonly (string | number)[],
  body: Uint8Array | string,
): string | undefined {
  const key = c.req.header('idempotency-key');
  if (!key) return undefined;
  return createHash('sha256')
    .update(JSON.stringify([key, c.req.path, ...settings]))
    .update(body)
    .digest('hex')
    .slice(0, 32);
}
