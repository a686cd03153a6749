import { randomInt } from 'node:crypto';
import { MYSQL_VERSION } from '../sql/system/versions.ts';
import type { TlsSettings } from '../wire/settings.ts';
import { UTF8 } from './column-types.ts';
import { ProtocolError } from './errors.ts';
import { PayloadReader } from './payload-reader.ts';
import { type Replies, ServerStatus } from './replies.ts';

export const Capability = {
  // MariaDB's drivers take its absence to mean a MariaDB server.
  longPassword: 0x1,
  foundRows: 0x2,
  longFlag: 0x4,
  connectWithDatabase: 0x8,
  protocol41: 0x200,
  tls: 0x800,
  transactions: 0x2000,
  secureConnection: 0x8000,
  multiStatements: 0x1_0000,
  multiResults: 0x2_0000,
  preparedMultiResults: 0x4_0000,
  pluginAuth: 0x8_0000,
  connectAttributes: 0x10_0000,
  sizedProof: 0x20_0000,
} as const;

export const SHA2_PLUGIN = 'caching_sha2_password';
export const NATIVE_PLUGIN = 'mysql_native_password';

/** Who a client says it is. */
export interface Claim {
  readonly capabilities: number;
  readonly name: string;
  readonly plugin: string;
  readonly proof: Buffer;
  /** Empty if it names none. */
  readonly database: string;
  readonly attributes: ReadonlyMap<string, string>;
}

const PROTOCOL_VERSION = 10;
const NONCE_BYTES = 20;
const ALL_CAPABILITIES = Object.values<number>(Capability).reduce((all, one) => all | one);
/** Big5, Shift JIS, GBK, CP932 and GB18030: a character's second byte can be a backslash, which would undo an escape. */
const UNSAFE_COLLATIONS = [1, 84, 13, 88, 28, 87, 95, 96, 248, 249, 250];

/** Printable, since some clients read it as text. */
export function newNonce(): Buffer {
  return Buffer.from(Array.from({ length: NONCE_BYTES }, () => randomInt(0x21, 0x7f)));
}

/** Greets the client, starts TLS if it asks, and reads its answer. */
export async function shakeHands(
  replies: Replies,
  id: number,
  nonce: Buffer,
  tls: TlsSettings | undefined,
): Promise<Claim> {
  const offered = tls ? ALL_CAPABILITIES : ALL_CAPABILITIES & ~Capability.tls;
  replies.packet(() => {
    replies.byte(PROTOCOL_VERSION).text(`${MYSQL_VERSION}\0`).integer(id, 4).bytes(nonce.subarray(0, 8)).byte(0);
    replies
      .integer(offered, 2)
      .byte(UTF8)
      .integer(ServerStatus.autocommit, 2)
      .integer(offered >> 16, 2);
    replies
      .byte(NONCE_BYTES + 1)
      .bytes(Buffer.alloc(10))
      .bytes(nonce.subarray(8))
      .text(`\0${SHA2_PLUGIN}\0`);
  });
  let reader = await replies.read();
  let capabilities = readPreamble(reader);
  if (capabilities & Capability.tls && reader.atEnd) {
    if (!tls) throw new ProtocolError('badHandshake', 'This server has no certificate; connect without TLS');
    replies.connection.startTls(tls.context);
    reader = await replies.read();
    capabilities = readPreamble(reader);
  }
  if (tls?.required && !replies.connection.isEncrypted) {
    throw new ProtocolError('tlsRequired', 'This server only takes encrypted connections; turn on TLS in the client');
  }
  const name = reader.terminatedText();
  const proof = capabilities & Capability.sizedProof ? reader.sizedBytes() : reader.bytes(reader.integer(1));
  const database = capabilities & Capability.connectWithDatabase ? reader.terminatedText() : '';
  return { capabilities, name, proof, database, ...readTail(reader, capabilities) };
}

/** Reads `COM_CHANGE_USER`. */
export function readChangeOfUser(reader: PayloadReader, capabilities: number): Claim {
  const [name, proof, database] = [reader.terminatedText(), reader.bytes(reader.integer(1)), reader.terminatedText()];
  if (!reader.atEnd) checkCollation(reader.integer(2));
  return { capabilities, name, proof, database, ...readTail(reader, capabilities) };
}

function readPreamble(reader: PayloadReader): number {
  const capabilities = reader.integer(4);
  if (!(capabilities & Capability.protocol41)) {
    throw new ProtocolError('badHandshake', 'The client speaks a protocol older than MySQL 4.1; use a newer one');
  }
  reader.bytes(4);
  checkCollation(reader.integer(1));
  reader.bytes(23);
  return capabilities;
}

function checkCollation(collation: number): void {
  if (UNSAFE_COLLATIONS.includes(collation)) {
    throw new ProtocolError('unknownCharacterSet', "All text is UTF-8; set the client's character set to utf8mb4");
  }
}

function readTail(reader: PayloadReader, capabilities: number): Pick<Claim, 'plugin' | 'attributes'> {
  const plugin = (capabilities & Capability.pluginAuth && reader.terminatedText()) || NATIVE_PLUGIN;
  const attributes = new Map<string, string>();
  if (capabilities & Capability.connectAttributes && !reader.atEnd) {
    const pairs = new PayloadReader(reader.sizedBytes());
    while (!pairs.atEnd) attributes.set(pairs.sizedBytes().toString(), pairs.sizedBytes().toString());
  }
  return { plugin, attributes };
}
