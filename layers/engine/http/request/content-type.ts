import type { RequestContext } from '../context.ts';

export function charsetOf(c: RequestContext): string | undefined {
  return /;\s*charset\s*=\s*"?([^\s";]+)/i.exec(c.req.header('content-type') ?? '')?.[1];
}

/** The Content-Type without its parameters, in lower case. */
export function mediaTypeOf(c: RequestContext): string {
  return (c.req.header('content-type') ?? '').split(';')[0]!.trim().toLowerCase();
}
