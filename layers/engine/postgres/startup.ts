import type { Connection } from '../wire/connection.ts';
import type { TlsSettings } from '../wire/settings.ts';
import { ProtocolError, violation } from './errors.ts';
import { type MessageReader, readUntyped } from './message-reader.ts';
import type { Replies } from './replies.ts';

const CANCEL_REQUEST = 80_877_102;
const TLS_REQUEST = 80_877_103;
const GSS_REQUEST = 80_877_104;
const MAJOR_VERSION = 3;
const EXTENSION_PREFIX = '_pq_.';

export type Opening =
  | { readonly kind: 'cancel'; readonly processId: number; readonly secret: Buffer }
  | { readonly kind: 'login'; readonly parameters: ReadonlyMap<string, string> };

/** Settles encryption and the protocol's version, and gives what the client came for. */
export async function readOpening(
  connection: Connection,
  replies: Replies,
  tls: TlsSettings | undefined,
): Promise<Opening> {
  const asked = new Set<number>();
  for (;;) {
    const body = await readUntyped(connection);
    const code = body.int32();
    // libpq sends this in the clear even where its session is encrypted.
    if (code === CANCEL_REQUEST) return { kind: 'cancel', processId: body.int32(), secret: body.rest() };
    if (code !== TLS_REQUEST && code !== GSS_REQUEST) {
      if (tls?.required && !connection.isEncrypted) {
        throw new ProtocolError('28000', 'This server requires TLS; connect with sslmode=require');
      }
      return { kind: 'login', parameters: readParameters(code, body, replies) };
    }
    if (asked.has(code) || connection.isEncrypted) throw violation('The client asked for encryption twice');
    asked.add(code);
    if (code === TLS_REQUEST && tls) connection.startTls(tls.context, Buffer.from('S'));
    else await replies.text('N').flush();
  }
}

function readParameters(version: number, body: MessageReader, replies: Replies): Map<string, string> {
  const [major, minor] = [version >>> 16, version & 0xffff];
  if (major !== MAJOR_VERSION) {
    throw new ProtocolError('0A000', `This port speaks version 3 of PostgreSQL's protocol, not ${major}.${minor}`);
  }
  const parameters = new Map<string, string>();
  const extensions: string[] = [];
  for (let name = body.string(); name !== ''; name = body.string()) {
    const value = body.string();
    if (name.startsWith(EXTENSION_PREFIX)) extensions.push(name);
    else parameters.set(name.toLowerCase(), value);
  }
  if (minor > 0 || extensions.length > 0) {
    replies.message('v', () => {
      replies.int32(MAJOR_VERSION << 16).int32(extensions.length);
      for (const name of extensions) replies.string(name);
    });
  }
  return parameters;
}
