import { once } from 'node:events';
import { connect } from 'node:net';

export function uint(value: number, size: number): Buffer {
  const bytes = Buffer.alloc(size);
  bytes.writeUIntLE(value, 0, size);
  return bytes;
}

type Field = number | string | Uint8Array;

/** A number is one byte. */
export function bytesOf(...fields: Field[]): Buffer {
  return Buffer.concat(fields.map((field) => (typeof field === 'number' ? Buffer.of(field) : Buffer.from(field))));
}

export function errorNumber(packet: Buffer | undefined): number | undefined {
  return packet?.[0] === 0xff ? packet.readUInt16LE(1) : undefined;
}

export function greetingAnswer(collation = 45): Buffer {
  return bytesOf(uint(0x8200, 4), uint(0, 4), collation, Buffer.alloc(23), 'tester\0', 0);
}

/** A client that sends what it is told to, for what no driver would send. */
export async function openRaw(port: number) {
  const socket = connect(port, '127.0.0.1').on('error', () => {});
  await once(socket, 'connect');
  const chunks = socket[Symbol.asyncIterator]();
  let received = Buffer.alloc(0);

  /** Undefined once the server has closed the connection. */
  async function next(): Promise<Buffer | undefined> {
    while (received.length < 4 || received.length < 4 + received.readUIntLE(0, 3)) {
      const { value } = await chunks.next().catch(() => ({ value: undefined }));
      if (!value) return undefined;
      received = Buffer.concat([received, value]);
    }
    const payload = received.subarray(4, 4 + received.readUIntLE(0, 3));
    received = received.subarray(4 + payload.length);
    return payload;
  }

  function send(sequence: number, ...fields: Field[]): void {
    const payload = bytesOf(...fields);
    socket.write(bytesOf(uint(payload.length, 3), sequence, payload));
  }

  async function untilEof(): Promise<Buffer[]> {
    const packets = [];
    for (let packet = await next(); packet && packet[0] !== 0xfe; packet = await next()) packets.push(packet);
    return packets;
  }

  function ask(...fields: Field[]): Promise<Buffer | undefined> {
    send(0, ...fields);
    return next();
  }

  return {
    socket,
    greeting: await next(),
    next,
    send,
    ask,
    untilEof,
    async logIn() {
      send(1, greetingAnswer());
      await next();
      return this;
    },
    /** Gives the statement's id as it is sent. */
    async prepare(sql: string): Promise<Buffer> {
      const reply = (await ask(0x16, sql))!;
      for (const at of [7, 5]) if (reply.readUInt16LE(at) > 0) await untilEof();
      return reply.subarray(1, 5);
    },
  };
}
