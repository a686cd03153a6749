import type { Readable, Transform } from 'node:stream';
import { createGunzip, createInflate } from 'node:zlib';
import { failure, MillraceError } from '../../errors/error.ts';
import { toUtf8 } from '../../ingest/text-encoding.ts';
import { inflateSnappy, snappyLength } from '../../ingest/wire/snappy.ts';
import { inflateZstd } from '../../ingest/wire/zstd.ts';
import { setBy } from '../../platform/limits.ts';
import { sizeText } from '../../values/size.ts';
import type { ByteBudget, Lease } from '../../wire/byte-budget.ts';
import type { RequestContext } from '../context.ts';
import { isWorthCancelling, NEVER_CANCELLED, withCancellation } from './cancellation.ts';
import { charsetOf } from './content-type.ts';
import { Headroom } from './headroom.ts';

export interface BodyLimits {
  /** Of one body, both as sent and once inflated. */
  readonly bodyBytes: number;
  /** Of all the bodies in memory, past which requests wait. */
  readonly inFlightBytes: number;
  /** How long they wait before they get a 429. */
  readonly waitMilliseconds: number;
}

/** A body up to this size is read in one step, which is much cheaper than setting up a stream. */
const SMALL_BODY = 64 * 1024;

const gunzip = () => createGunzip({ chunkSize: 256 * 1024 });
const inflaters = new Map<string, () => Transform>([
  ['gzip', gunzip],
  ['x-gzip', gunzip],
  ['deflate', createInflate],
]);

const ENCODINGS = [...inflaters.keys(), 'snappy', 'zstd', 'identity'];

/** Reads and inflates request bodies in bounded memory. */
export class BodyReader {
  readonly #limit: number;
  readonly #budget: ByteBudget;
  readonly #headroom: Headroom;

  constructor(limit: number, budget: ByteBudget, memory: number) {
    this.#headroom = new Headroom(memory);
    this.#limit = limit;
    this.#budget = budget;
  }

  /** The body counts against the budget until `use` has finished. `implied` is for one with no Content-Encoding. */
  async withBody<T>(
    c: RequestContext,
    signal: AbortSignal,
    use: (body: Buffer) => Promise<T>,
    implied: 'identity' | 'snappy' = 'identity',
  ): Promise<T> {
    const lease = this.#budget.lease(signal);
    try {
      const body = await this.#read(c, lease, encodingOf(c) || implied).catch((error: unknown) => {
        throw error instanceof MillraceError ? error : failure('Cancelled', 'The body did not arrive whole', error);
      });
      const work = () => {
        signal.throwIfAborted();
        return use(body);
      };
      return await (body.length > SMALL_BODY ? this.#headroom.within(work) : work());
    } finally {
      lease.release();
    }
  }

  async #read(c: RequestContext, lease: Lease, encoding: string): Promise<Buffer> {
    const declared = Number(c.req.header('content-length'));
    this.#checkSize(declared, 'The body');
    if (!ENCODINGS.includes(encoding)) throw failure('Unsupported', unknownEncoding(encoding));
    const sent = await this.#collect(declared <= SMALL_BODY ? whole(c) : streamed(c), lease, 'The body');
    if (encoding === 'identity' || sent.length === 0) return sent;
    const inflater = inflaters.get(encoding);
    if (!inflater) return encoding === 'snappy' ? this.#snappy(sent, lease) : this.#zstd(sent, lease);
    try {
      return await this.#collect(inflater().end(sent), lease, 'The inflated body');
    } catch (error) {
      throw error instanceof MillraceError ? error : failure('InvalidArguments', whyNotInflated(sent, encoding), error);
    }
  }

  async #snappy(sent: Buffer, lease: Lease): Promise<Buffer> {
    const size = snappyLength(sent);
    this.#checkSize(size, 'The inflated body');
    await lease.take(size);
    return inflateSnappy(sent);
  }

  async #zstd(sent: Buffer, lease: Lease): Promise<Buffer> {
    const body = await inflateZstd(sent, this.#limit);
    if (body === 'invalid') throw failure('InvalidArguments', whyNotInflated(sent, 'zstd'));
    if (body === 'too large') throw this.#tooLarge('The inflated body');
    await lease.take(body.length);
    return body;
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
    if (size > this.#limit) throw this.#tooLarge(what);
  }

  #tooLarge(what: string): MillraceError {
    return failure(
      'RequestTooLarge',
      `${what} is over the limit of ${sizeText(this.#limit)}; send it in smaller requests ${setBy('bodySize')}`,
    );
  }
}

async function* whole(c: RequestContext): AsyncIterable<Uint8Array> {
  yield new Uint8Array(await c.req.raw.arrayBuffer());
}

/** From Node's own stream where there is one, since the web stream around it copies every chunk. */
function streamed(c: RequestContext): AsyncIterable<Uint8Array> | Iterable<Uint8Array> {
  const incoming = (c.env as { incoming?: Readable } | undefined)?.incoming;
  // The socket has to outlive a refusal, to carry it.
  return incoming?.iterator({ destroyOnReturn: false }) ?? c.req.raw.body ?? [];
}

/** The gzip mark after a trip through a UTF-8 decoder, which replaces its second byte. */
const MANGLED_GZIP = Buffer.from('\x1f\ufffd');

function whyNotInflated(sent: Buffer, encoding: string): string {
  return sent.subarray(0, MANGLED_GZIP.length).equals(MANGLED_GZIP)
    ? 'The gzip body was turned into text on its way here; send it with Content-Type: application/octet-stream'
    : `The body is not valid ${encoding}, which its Content-Encoding says it is`;
}

function encodingOf(c: RequestContext): string {
  return c.req.header('content-encoding')?.trim().toLowerCase() ?? '';
}

function unknownEncoding(encoding: string): string {
  return `The Content-Encoding "${encoding}" is not supported; use gzip, deflate, snappy, zstd or none`;
}

/** For a protocol whose senders try another encoding after a 415. */
export function checkEncoding(c: RequestContext): void {
  const encoding = encodingOf(c);
  if (encoding && !ENCODINGS.includes(encoding)) throw failure('UnsupportedMediaType', unknownEncoding(encoding));
}

/** Runs `use` on the request's inflated body, within the request's time limit. */
export function withRequestBody<T>(
  c: RequestContext,
  use: (body: Buffer) => Promise<T>,
  implied?: 'identity' | 'snappy',
): Promise<T> {
  const read = (signal: AbortSignal) => c.get('bodies').withBody(c, signal, use, implied);
  return isWorthCancelling(c) ? withCancellation(c, read) : read(NEVER_CANCELLED);
}

export function bodyText(c: RequestContext, body: Buffer): string {
  return toUtf8(body, charsetOf(c)).toString();
}
