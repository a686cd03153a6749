import { setImmediate } from 'node:timers/promises';
import type { Cancellation } from '../request/cancellation.ts';
import type { Chunk } from './format.ts';

/** A reply is held back until it is this long, so that an error before then gets its own status. */
const HELD_BYTES = 1024 * 1024;
/** A client that takes nothing for this long would keep the query's files and memory from everyone else. */
const STALL_MILLISECONDS = 60_000;

export interface StreamedReply {
  readonly chunks: AsyncGenerator<Chunk>;
  readonly contentType: string;
  /** Disposed of once the chunks end. */
  readonly cancellation: Cancellation;
  /** The last chunk of a reply that fails after its status was sent. */
  spoiler(error: unknown): Chunk;
}

/** Rejects if the chunks fail early. A later failure spoils the body and breaks the connection. */
export async function streamResponse(reply: StreamedReply): Promise<Response> {
  const headers = { 'content-type': reply.contentType, 'x-content-type-options': 'nosniff' };
  const held: Uint8Array[] = [];
  for (let size = 0; size < HELD_BYTES; size += held.at(-1)!.length) {
    const { done, value } = await reply.chunks.next();
    if (done) {
      reply.cancellation.dispose();
      return new Response(Buffer.concat(held), { headers });
    }
    held.push(bytesOf(value));
  }
  return new Response(remainder(Buffer.concat(held), reply), { headers });
}

function remainder(start: Uint8Array, { chunks, cancellation, spoiler }: StreamedReply): ReadableStream<Uint8Array> {
  const { signal } = cancellation;
  let stall: NodeJS.Timeout | undefined;
  let spoiled = false;

  // No chunk is being asked for while the client is slow, so only this can end the query then.
  const stop = () => {
    clearTimeout(stall);
    cancellation.dispose();
    chunks.return(undefined).catch(spoiler);
  };
  const send = (controller: ReadableStreamDefaultController<Uint8Array>, chunk: Chunk) => {
    controller.enqueue(bytesOf(chunk));
    stall = setTimeout(() => cancellation.cancel('The client stopped reading the reply'), STALL_MILLISECONDS).unref();
  };

  return new ReadableStream<Uint8Array>(
    {
      start(controller) {
        send(controller, start);
        if (signal.aborted) stop();
        else signal.addEventListener('abort', stop);
      },
      async pull(controller) {
        clearTimeout(stall);
        // Lets other requests in between chunks, and the spoiler reach the socket before it is closed.
        await setImmediate();
        if (spoiled) return controller.error(CUT_SHORT);
        try {
          const { done, value } = await chunks.next();
          // Chunks that were stopped also say that they are done.
          signal.throwIfAborted();
          if (!done) return send(controller, value);
          cancellation.dispose();
          controller.close();
        } catch (error) {
          spoiled = true;
          stop();
          controller.enqueue(bytesOf(spoiler(error)));
        }
      },
      cancel: () => cancellation.cancel('The client closed the connection'),
    },
    { highWaterMark: 0 },
  );
}

/** The server's adapter prints this, so it is a line of text and not an error with a stack. */
const CUT_SHORT = 'A reply was cut short, because its query failed or timed out after the first part was sent';

function bytesOf(chunk: Chunk): Uint8Array {
  return typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
}
