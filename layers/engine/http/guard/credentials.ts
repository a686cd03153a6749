import { isUtf8 } from 'node:buffer';
import { failure } from '../../errors/error.ts';
import type { RequestContext } from '../context.ts';
import { queryParameters, textHeader } from '../request/parameters.ts';

export interface Credentials {
  readonly name: string;
  readonly password: string;
}

/** `x-greptime-auth` comes first, since it exists for callers whose `Authorization` is meant for a proxy. */
export function credentialsOf(c: RequestContext): Credentials {
  const header = textHeader(c, 'x-greptime-auth') || textHeader(c, 'authorization');
  if (header) return parseHeader(header);
  if (c.req.path.startsWith('/v1/influxdb/')) {
    const query = queryParameters(c);
    const [name, password] = [query.get('u'), query.get('p')];
    if (name !== undefined && password !== undefined) return { name, password };
  }
  throw failure('AuthHeaderNotFound', 'This server needs a user name and a password; send them as curl -u does');
}

function parseHeader(header: string): Credentials {
  const [, scheme = '', value = ''] = /^(\S+) +(.*)$/s.exec(header) ?? [];
  const pair = SCHEMES.get(scheme.toLowerCase())?.(value) ?? '';
  const colon = pair.indexOf(':');
  if (colon >= 0) return { name: pair.slice(0, colon), password: pair.slice(colon + 1) };
  throw failure(
    'InvalidAuthHeader',
    'Credentials are "Basic" followed by name:password in base64, or "token" followed by name:password',
  );
}

const SCHEMES = new Map<string, (value: string) => string>([
  ['basic', fromBase64],
  ['token', (value) => value],
]);

/** Python's requests and Java's older clients send Latin-1. */
function fromBase64(value: string): string {
  const bytes = Buffer.from(/^[\w+/-]+=*$/.test(value) ? value : '', 'base64');
  return bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
}
