import { createHash, createHmac, timingSafeEqual } from 'node:crypto';
import type { User } from '../../auth/rights.ts';
import type { Users } from '../../auth/users.ts';
import { failure } from '../../errors/error.ts';
import { percentEncode } from '../../values/percent-encoding.ts';
import type { RequestContext } from '../context.ts';
import { queryPairs, textHeader } from '../request/parameters.ts';

const ALGORITHM = 'AWS4-HMAC-SHA256';
const SERVICE = 'athena';
const MAX_SKEW_MINUTES = 5;

/** A user's name may hold slashes, so the scope is taken from the end. */
const CREDENTIAL = /^AWS4-HMAC-SHA256 +Credential=(.{1,1024})\/(\d{8}\/[\w-]{1,64}\/[\w-]{1,64}\/aws4_request), */;
const SIGNATURE = /^SignedHeaders=([a-z\d_-]+(?:;[a-z\d_-]+)*), *Signature=([\da-f]{64})$/;

/** Whoever could change one of these could make the request do something else. */
const MUST_BE_SIGNED = ['host', 'x-amz-date', 'x-amz-target'];

/** Whether the client signed. `x-greptime-auth` outranks a signature, as it does any `Authorization`. */
export function isSigned(c: RequestContext): boolean {
  if (c.req.header('x-greptime-auth')) return false;
  return c.req.header('authorization')?.startsWith('AWS4-') ?? c.req.header('x-amz-date') !== undefined;
}

/** The user whose name is the access key and whose password made the request's Signature Version 4. */
export async function signerOf(
  c: RequestContext,
  users: Users,
  now: number,
  body: () => Promise<Buffer>,
): Promise<User> {
  const header = textHeader(c, 'authorization');
  if (!header) {
    throw failure(
      'AuthHeaderNotFound',
      "The request has X-Amz-Date and no Authorization, so a gateway or a proxy may have removed its signature; use Basic, or an address that skips it, such as the stack's ServiceUrl",
    );
  }
  const [start = '', name, scope] = CREDENTIAL.exec(header) ?? [];
  const [, headerList, signature] = SIGNATURE.exec(header.slice(start.length)) ?? [];
  if (!name || !scope || !headerList || !signature) {
    throw incomplete(`A signature is "${ALGORITHM} Credential=…, SignedHeaders=…, Signature=…"`);
  }
  const signedHeaders = headerList.split(';');
  const unsigned = MUST_BE_SIGNED.find((each) => c.req.header(each) && !signedHeaders.includes(each));
  if (unsigned) throw incomplete(`The signature has to cover the header ${unsigned}`);
  const [day, , service] = scope.split('/');
  if (service !== SERVICE) throw incomplete(`The signature has to be for the service "${SERVICE}"`);
  const time = c.req.header('x-amz-date') ?? '';
  checkTime(time, day!, now);

  const request = canonicalRequest(c, signedHeaders, await body());
  const account = await users.account(name);
  const expected = createHmac('sha256', account.signingKey(scope))
    .update([ALGORITHM, time, scope, sha256(request)].join('\n'))
    .digest();
  const isRight = timingSafeEqual(expected, Buffer.from(signature, 'hex'));
  await c.get('traffic').logins.turnOf(c, name, isRight);
  if (isRight) return account.user;
  // The same words for a wrong name, a wrong password and a hashed one, so that none tells who exists.
  throw failure(
    'UserPasswordMismatch',
    'The signature does not match. The access key is the user name and the secret is the password, which the server must hold as plain text; a proxy must keep the Host header and the path',
  );
}

function incomplete(reason: string): Error {
  return failure('InvalidAuthHeader', reason);
}

function checkTime(time: string, day: string, now: number): void {
  const [, ...fields] = /^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)Z$/.exec(time) ?? [];
  const signedAt = Date.parse(`${fields.slice(0, 3).join('-')}T${fields.slice(3).join(':')}Z`);
  if (Number.isNaN(signedAt) || !time.startsWith(day)) {
    throw incomplete("X-Amz-Date has to be a time such as 20240131T131000Z, on the credential's day");
  }
  if (Math.abs(now - signedAt) <= MAX_SKEW_MINUTES * 60_000) return;
  throw failure(
    'SignatureExpired',
    `Signature expired: ${time} is more than ${MAX_SKEW_MINUTES} minutes from the server's time, ${new Date(now).toISOString()}`,
  );
}

/** The body is hashed here, whatever `X-Amz-Content-Sha256` says of it. */
function canonicalRequest(c: RequestContext, signedHeaders: readonly string[], body: Buffer): Buffer {
  const query = queryPairs(c)
    .map((pair) => pair.map(percentEncode).join('\0'))
    .sort()
    .map((pair) => pair.replace('\0', '='));
  const lines = [
    c.req.method,
    new URL(c.req.url).pathname.split('/').map(percentEncode).join('/'),
    query.join('&'),
    ...signedHeaders.map((name) => `${name}:${(c.req.header(name) ?? '').replace(/[ \t]+/g, ' ')}`),
    '',
    signedHeaders.join(';'),
    sha256(body),
  ];
  // A header's value is bytes, one a character.
  return Buffer.from(lines.join('\n'), 'latin1');
}

function sha256(data: Buffer): string {
  return createHash('sha256').update(data).digest('hex');
}
