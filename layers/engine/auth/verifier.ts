import { createHash, createHmac, pbkdf2, randomBytes, timingSafeEqual } from 'node:crypto';
import { promisify } from 'node:util';

/** SCRAM-SHA-256's `SaltedPassword` and what it was made with. */
export interface SaltedPassword {
  readonly salt: Buffer;
  readonly iterations: number;
  readonly hash: Buffer;
}

/** A password as it is written in a list of users. */
export type StoredPassword =
  | { readonly kind: 'plain'; readonly text: string }
  | ({ readonly kind: 'pbkdf2' } & SaltedPassword)
  | { readonly kind: 'mysql'; readonly doubleSha1: Buffer };

/** One password, in the form that each way of logging in needs. A form that it cannot take matches nothing. */
export interface Verifier {
  /** For a password that the client sent whole. Takes constant time. */
  matches(password: string): Promise<boolean>;
  /** For SCRAM-SHA-256. Most clients prove `preparedHash`, of the password after SASLprep; some skip that step. */
  salted(): Promise<SaltedPassword & { readonly preparedHash: Buffer }>;
  /** SHA1(SHA1(password)), for `mysql_native_password`. */
  readonly doubleSha1: Buffer;
  /** SHA256(SHA256(password)), for the fast path of `caching_sha2_password`. */
  readonly doubleSha256: Buffer;
  /** AWS Signature Version 4's key for a scope, which is `day/region/service/aws4_request`. */
  signingKey(scope: string): Buffer;
}

/** PostgreSQL's own figure. */
const SCRAM_ITERATIONS = 4096;

// Not the platform's ids, which can be guessed. Salts are sent to strangers, so they must say nothing of a password.
const PROCESS_KEY = randomBytes(32);

function keyed(purpose: string, text: string): Buffer {
  return createHmac('sha256', PROCESS_KEY).update(`${purpose} ${text}`).digest();
}

function twice(algorithm: string, text: string): Buffer {
  return createHash(algorithm).update(createHash(algorithm).update(text).digest()).digest();
}

export function stretch(password: string, salt: Buffer, iterations: number): Promise<Buffer> {
  return promisify(pbkdf2)(password, salt, iterations, 32, 'sha256');
}

/** The same for one name each time, whether or not the name is a user's. */
export function saltFor(name: string): Buffer {
  return keyed('salt', name).subarray(0, 16);
}

/** RFC 4013's mappings. A client sends a password that the RFC prohibits as it is. */
function saslPrepared(password: string): string {
  return password
    .replace(/[\p{Zs}\u200B]/gu, ' ')
    .replace(/[\u00AD\u1806\u2060\uFEFF]|\u034F|\u200C|\u200D|[\u180B-\u180D]|[\uFE00-\uFE0F]/g, '')
    .normalize('NFKC');
}

export function verifierOf(name: string, stored: StoredPassword): Verifier {
  const unguessable = keyed('decoy', name).toString('hex');
  const text = stored.kind === 'plain' ? stored.text : unguessable;
  const doubleSha1 = stored.kind === 'mysql' ? stored.doubleSha1 : twice('sha1', text);
  // An agent sends its password with every request, so one that was right is not stretched again.
  let known = keyed('password', text);
  return {
    doubleSha1,
    doubleSha256: twice('sha256', text),
    signingKey: (scope) =>
      scope
        .split('/')
        .reduce<Buffer>((key, part) => createHmac('sha256', key).update(part).digest(), Buffer.from(`AWS4${text}`)),
    async matches(password) {
      const digest = keyed('password', password);
      if (timingSafeEqual(digest, known)) return true;
      if (stored.kind !== 'pbkdf2') return timingSafeEqual(twice('sha1', password), doubleSha1);
      if (!timingSafeEqual(await stretch(password, stored.salt, stored.iterations), stored.hash)) return false;
      known = digest;
      return true;
    },
    // Never cached, or a user's second attempt would be answered sooner than a stranger's.
    async salted() {
      const salt = saltFor(name);
      const hash = await stretch(text, salt, SCRAM_ITERATIONS);
      const preparedHash = await stretch(saslPrepared(text) || text, salt, SCRAM_ITERATIONS);
      return stored.kind === 'pbkdf2'
        ? { ...stored, preparedHash: stored.hash }
        : { salt, iterations: SCRAM_ITERATIONS, hash, preparedHash };
    },
  };
}
