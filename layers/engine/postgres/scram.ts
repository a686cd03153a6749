import { createHash, createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import type { User } from '../auth/rights.ts';
import { type Users, wrongCredentials } from '../auth/users.ts';
import type { Connection } from '../wire/connection.ts';
import { violation } from './errors.ts';
import { type MessageReader, readMessage } from './message-reader.ts';
import type { Replies } from './replies.ts';

/** SCRAM-SHA-256, as in RFC 5802 and RFC 7677, without channel binding. */

const MECHANISM = 'SCRAM-SHA-256';
const Step = { offer: 10, challenge: 11, proof: 12 } as const;
const CLIENT_FIRST = /^([ny],,)(n=[^,]*,r=([!-+\--~]+)(?:,.*)?)$/;
const CLIENT_FINAL = /^(c=([^,]*),r=([^,]*)(?:,.*)?),p=([^,]*)$/;

const hmac = (key: Buffer, text: string) => createHmac('sha256', key).update(text).digest();

export async function authenticate(
  connection: Connection,
  replies: Replies,
  users: Users,
  name: string,
): Promise<User> {
  async function ask(step: number, data: string): Promise<MessageReader> {
    replies.authentication(step, data);
    await replies.flush();
    const { type, body } = await readMessage(connection);
    if (type !== 'p') throw violation('Expected the answer to the request for a password');
    return body;
  }

  const first = await ask(Step.offer, `${MECHANISM}\0\0`);
  if (first.string() !== MECHANISM) throw violation(`The only way to log in is ${MECHANISM}`);
  const [, header, clientFirst, clientNonce] = CLIENT_FIRST.exec(first.sized()?.toString() ?? '') ?? [];
  if (!header) throw violation("The client's first SCRAM message is malformed, or asks for channel binding");

  const account = await users.account(name);
  const { salt, iterations, hash, preparedHash } = await account.salted();
  // Not from the platform's ids, which can be guessed.
  const nonce = clientNonce + randomBytes(18).toString('base64');
  const challenge = `r=${nonce},s=${salt.toString('base64')},i=${iterations}`;
  const final = (await ask(Step.challenge, challenge)).rest().toString();
  const [, clientFinal, binding, echoedNonce, proofText = ''] = CLIENT_FINAL.exec(final) ?? [];
  if (binding !== Buffer.from(header).toString('base64') || echoedNonce !== nonce) {
    throw violation("The client's last SCRAM message does not follow from its first");
  }

  const exchange = `${clientFirst},${challenge},${clientFinal}`;
  const proof = Buffer.from(proofText, 'base64');
  const [proven] = [hash, preparedHash].filter((each) => proves(proof, each, exchange));
  if (!proven) throw wrongCredentials();
  replies.authentication(Step.proof, `v=${hmac(hmac(proven, 'Server Key'), exchange).toString('base64')}`);
  return account.user;
}

function proves(proof: Buffer, hash: Buffer, exchange: string): boolean {
  const clientKey = hmac(hash, 'Client Key');
  const signature = hmac(createHash('sha256').update(clientKey).digest(), exchange);
  const expected = clientKey.map((byte, index) => byte ^ signature[index]!);
  return proof.length === expected.length && timingSafeEqual(proof, expected);
}
