import { isIP } from 'node:net';
import { failure } from '../../errors/error.ts';
import type { RequestContext } from '../context.ts';

/** PowerShell calls itself Mozilla too, but names no layout engine. */
const BROWSER = /AppleWebKit\/|Gecko\/|Trident\//;

/** Names that nobody can register in the public DNS. */
const PRIVATE_NAME = /^[^.]+$|\.(localhost|internal|cluster\.local|home\.arpa)$/;

/**
 * Refuses what a page from another origin had a browser send. That holds with users too, as a browser
 * adds a password that it remembers by itself. A doubtful request may yet be another site's doing.
 */
export function checkOrigin(c: RequestContext): { readonly isDoubtful: boolean } {
  const site = c.req.header('sec-fetch-site');
  const origin = c.req.header('origin');
  const isOwn = (url = '') => URL.canParse(url) && new URL(url).host === new URL(c.req.url).host;
  if (site === 'same-origin') return { isDoubtful: false };
  // An address that was typed, or opened from another program, keeps this value through any site's redirect.
  if (site === 'none') return { isDoubtful: true };
  if (site === undefined) {
    if (origin === undefined && !BROWSER.test(c.req.header('user-agent') ?? '')) return { isDoubtful: false };
    // Over plain HTTP to any address but loopback, a browser's GET comes with neither header.
    if (isOwn(origin ?? c.req.header('referer'))) return { isDoubtful: false };
  }
  throw failure(
    'AccessDenied',
    "A browser may call Millrace only from Millrace's own pages; send the request from a server or with curl",
  );
}

/** A site can point its own name at this machine, and its pages are then of the same origin. */
export function checkHost(c: RequestContext, allowed: readonly string[]): void {
  const host = new URL(c.req.url).hostname.replace(/^\[|\]$|\.$/g, '');
  if (isIP(host) || PRIVATE_NAME.test(host) || allowed.some((name) => name.toLowerCase() === host)) return;
  throw failure(
    'AccessDenied',
    `A server without users does not answer to the name "${host}"; add users with --user-provider, or the name to --http-allowed-hosts`,
  );
}
