import { once } from 'node:events';
import { connect } from 'node:net';

type Field = string | Buffer;

export function int(bytes: number, value: number | bigint): Buffer {
  const buffer = Buffer.alloc(8);
  buffer.writeBigInt64BE(BigInt(value));
  return buffer.subarray(8 - bytes);
}

/** A string gets its closing zero. */
export function message(type: string, ...fields: Field[]): Buffer {
  const body = Buffer.concat(fields.map((field) => (typeof field === 'string' ? Buffer.from(`${field}\0`) : field)));
  return Buffer.concat([Buffer.from(type), int(4, body.length + 4), body]);
}

export const startup = (version = 3 << 16, ...more: string[]) =>
  message('', int(4, version), 'user', 'tester', 'client_encoding', 'UTF8', ...more, '');
export const query = (text: string) => message('Q', text);
export const parse = (name: string, text: string, oids: number[] = []) =>
  message('P', name, text, int(2, oids.length), ...oids.map((oid) => int(4, oid)));
/** Values and results all have the one format. */
export const bind = (portal: string, statement: string, values: Buffer[] = [], format = 0) => {
  const formats = Buffer.concat([int(2, 1), int(2, format)]);
  const sized = values.flatMap((value) => [int(4, value.length), value]);
  return message('B', portal, statement, formats, int(2, values.length), ...sized, formats);
};
export const describe = (kind: 'S' | 'P', name: string) => message('D', Buffer.from(kind), name);
export const execute = (portal: string, limit = 0) => message('E', portal, int(4, limit));
export const sync = message('S');

export interface Reply {
  readonly type: string;
  readonly body: Buffer;
}

export function cellsOf({ body }: Reply): Buffer[] {
  let at = 2;
  return Array.from({ length: body.readInt16BE() }, () => {
    const length = Math.max(body.readInt32BE(at), 0);
    at += 4 + length;
    return body.subarray(at - length, at);
  });
}

/** Each reply's type, with the tag, the SQLSTATE, the status or the cells where it has them. */
function outline(replies: Reply[]): string {
  const details: Record<string, (reply: Reply) => unknown> = {
    C: ({ body }) => body.subarray(0, -1),
    E: ({ body }) => /\0C(\w+)/.exec(body.toString())![1],
    Z: ({ body }) => body,
    D: cellsOf,
  };
  return replies.map((reply) => reply.type + (details[reply.type] ? `(${details[reply.type]!(reply)})` : '')).join(' ');
}

/** A client that sends exactly the messages that it is given, for what no driver lets one say. */
export async function openFrontend(port: number) {
  const socket = connect(port, '127.0.0.1');
  await once(socket, 'connect');
  const chunks = socket[Symbol.asyncIterator]();
  let unread = Buffer.alloc(0);

  /** The replies up to the next ReadyForQuery, or until the server closes the connection. */
  async function exchange(...messages: Buffer[]): Promise<Reply[]> {
    if (messages.length > 0) socket.write(Buffer.concat(messages));
    const replies: Reply[] = [];
    while (replies.at(-1)?.type !== 'Z') {
      const size = unread.length >= 5 ? 1 + unread.readInt32BE(1) : Number.POSITIVE_INFINITY;
      if (unread.length >= size) {
        replies.push({ type: String.fromCharCode(unread[0]!), body: unread.subarray(5, size) });
        unread = unread.subarray(size);
        continue;
      }
      const { done, value } = await chunks.next();
      if (done) break;
      unread = Buffer.concat([unread, value]);
    }
    return replies;
  }

  return { socket, exchange, says: async (...messages: Buffer[]) => outline(await exchange(...messages)) };
}
