import type { Transform } from 'node:stream';
import { createGunzip, createInflate } from 'node:zlib';
import { failure, MillraceError } from '../../errors/error.ts';
import type { RequestContext } from '../context.ts';
import { ByteBudget, type Lease } from './byte-budget.ts';

export interface BodyLimits {
  /** Of one body, both as sent and once inflated. */
  readonly bodyBytes: number;
  /** Of all the bodies in memory, past which requests wait. */
  readonly inFlightBytes: number;
  /** How long they wait before they get a 429. */
  readonly waitMilliseconds: number;
}

const MIB = 2 ** 20;
const DEFAULT_LIMITS: BodyLimits = { bodyBytes: 64 * MIB, inFlightBytes: 64 * MIB, waitMilliseconds: 5000 };

/** A body up to this size is read in one step, which is much cheaper than setting up a stream. */
const SMALL_BODY = 64 * 1024;

const gunzip = () => createGunzip({ chunkSize: 256 * 1024 });
const inflaters = new Map<string, () => Transform>([
  ['gzip', gunzip],
  ['x-gzip', gunzip],
  ['deflate', createInflate],
]);

/** Reads and inflates request bodies in bounded memory. */
export class BodyReader {
  readonly #limit: number;
  readonly #budget: ByteBudget;

  constructor(limits = DEFAULT_LIMITS) {
    this.#limit = limits.bodyBytes;
    this.#budget = new ByteBudget(limits.inFlightBytes, limits.waitMilliseconds);
  }

  /** The body counts against the budget until `use` has finished. */
  async withBody<T>(c: RequestContext, signal: AbortSignal, use: (body: Buffer) => Promise<T>): Promise<T> {
    const lease = this.#budget.lease(signal);
    try {
      const body = await this.#read(c, lease).catch((error: unknown) => {
        throw error instanceof MillraceError ? error : failure('Cancelled', 'The body did not arrive whole', error);
      });
      signal.throwIfAborted();
      return await use(body);
    } finally {
      lease.release();
    }
  }

  async #read(c: RequestContext, lease: Lease): Promise<Buffer> {
    const declared = Number(c.req.header('content-length'));
    this.#checkSize(declared, 'The body');
    const encoding = c.req.header('content-encoding')?.trim().toLowerCase() || 'identity';
    const inflater = inflaters.get(encoding);
    if (!inflater && encoding !== 'identity') {
      throw failure('Unsupported', `The Content-Encoding "${encoding}" is not supported; use gzip, deflate or none`);
    }
    const sent = await this.#collect(declared <= SMALL_BODY ? whole(c) : (c.req.raw.body ?? []), lease, 'The body');
    if (!inflater || sent.length === 0) return sent;
    try {
      return await this.#collect(inflater().end(sent), lease, 'The inflated body');
    } catch (error) {
      throw error instanceof MillraceError ? error : failure('InvalidArguments', whyNotInflated(sent, encoding), error);
    }
  }

  async #collect(chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>, lease: Lease, what: string) {
    const parts: Uint8Array[] = [];
    let size = 0;
    for await (const chunk of chunks) {
      size += chunk.length;
      this.#checkSize(size, what);
      await lease.take(chunk.length);
      parts.push(chunk);
    }
    return Buffer.concat(parts, size);
  }

  #checkSize(size: number, what: string): void {
    if (size > this.#limit) {
      throw failure(
        'RequestTooLarge',
        `${what} is over the limit of ${this.#limit / MIB} MiB; send it in smaller requests`,
      );
    }
  }
}

async function* whole(c: RequestContext): AsyncIterable<Uint8Array> {
  yield new Uint8Array(await c.req.raw.arrayBuffer());
}

/** The gzip mark after a trip through a UTF-8 decoder, which replaces its second byte. */
const MANGLED_GZIP = Buffer.from('\x1f\ufffd');

function whyNotInflated(sent: Buffer, encoding: string): string {
  return sent.subarray(0, MANGLED_GZIP.length).equals(MANGLED_GZIP)
    ? 'The gzip body was turned into text on its way here; send it with Content-Type: application/octet-stream'
    : `The body is not valid ${encoding}, which its Content-Encoding says it is`;
}

export function charsetOf(c: RequestContext): string | undefined {
  return /;\s*charset\s*=\s*"?([^\s";]+)/i.exec(c.req.header('content-type') ?? '')?.[1];
}
