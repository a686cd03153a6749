import { createHash, generateKeyPair, type KeyPairKeyObjectResult, privateDecrypt, timingSafeEqual } from 'node:crypto';
import { promisify } from 'node:util';
import type { User } from '../auth/rights.ts';
import { type Account, type Users, wrongCredentials } from '../auth/users.ts';
import { Capability, type Claim, NATIVE_PLUGIN, SHA2_PLUGIN } from './handshake.ts';
import type { Replies } from './replies.ts';

const MORE_DATA = 0x01;
const SWITCH_PLUGIN = 0xfe;
const Sha2 = { wantsKey: 2, accepted: 3, sendPassword: 4 } as const;

/** Made when first needed: that takes longer than the server's start. */
let keyPair: Promise<KeyPairKeyObjectResult> | undefined;

/** Gives the user whose password the client proves to know, or nobody where there are no users. */
export async function authenticate(
  replies: Replies,
  claim: Claim,
  nonce: Buffer,
  users: Users | undefined,
): Promise<User | undefined> {
  if (!users) {
    if (claim.plugin === SHA2_PLUGIN && claim.proof.length > 1) tell(replies, Sha2.accepted);
    return undefined;
  }
  const account = await users.account(claim.name);
  if (await isProven(replies, claim, nonce, account)) return account.user;
  throw wrongCredentials();
}

async function isProven(replies: Replies, claim: Claim, nonce: Buffer, account: Account): Promise<boolean> {
  const switchTo = async (plugin: string) => {
    replies.packet(() => replies.byte(SWITCH_PLUGIN).text(`${plugin}\0`).bytes(nonce).byte(0));
    return (await replies.read()).rest();
  };
  const provesNatively = (proof: Buffer) => unmasks('sha1', proof, [nonce, account.doubleSha1], account.doubleSha1);
  const canSwitch = (claim.capabilities & Capability.pluginAuth) !== 0;
  // Without TLS most drivers refuse to send a password whole, and then do not say that it was wrong. So it is asked
  // for only where some user's is stored as PBKDF2, which nothing else can check.
  const needsWhole = account.storedKinds.has('pbkdf2');
  const { isEncrypted } = replies.connection;
  if (claim.plugin === NATIVE_PLUGIN) {
    // A client whose plugin is not the one in the greeting may wait to be asked.
    const waits = claim.proof.length === 0 && canSwitch;
    if (provesNatively(waits ? await switchTo(NATIVE_PLUGIN) : claim.proof)) return true;
    if (waits || !canSwitch || !needsWhole || !isEncrypted) return false;
  }
  const proof = claim.plugin === SHA2_PLUGIN ? claim.proof : await switchTo(SHA2_PLUGIN);
  // No user has an empty password.
  if (proof.length <= 1) return false;
  if (unmasks('sha256', proof, [account.doubleSha256, nonce], account.doubleSha256)) {
    tell(replies, Sha2.accepted);
    return true;
  }
  if (!needsWhole && !account.storedKinds.has('mysql')) return false;
  if (!needsWhole && !isEncrypted) return provesNatively(await switchTo(NATIVE_PLUGIN));
  tell(replies, Sha2.sendPassword);
  const password = await readPassword(replies, nonce);
  return password !== undefined && account.matches(password.toString().replace(/\0$/, ''));
}

function tell(replies: Replies, step: number): void {
  replies.packet(() => replies.byte(MORE_DATA).byte(step));
}

/** A proof is the password's hash, masked with the hash of `seed`. */
function unmasks(algorithm: string, proof: Buffer, seed: readonly Buffer[], doubleHash: Buffer): boolean {
  const hash = (bytes: Uint8Array) => createHash(algorithm).update(bytes).digest();
  return timingSafeEqual(hash(xor(proof, hash(Buffer.concat(seed)))), doubleHash);
}

function xor(bytes: Buffer, mask: Buffer): Buffer {
  return Buffer.from(bytes.map((byte, index) => byte ^ mask[index % mask.length]!));
}

/** Without TLS the password comes encrypted with a key of the server's. */
async function readPassword(replies: Replies, nonce: Buffer): Promise<Buffer | undefined> {
  const answer = (await replies.read()).rest();
  if (replies.connection.isEncrypted) return answer;
  if (answer.length !== 1 || answer[0] !== Sha2.wantsKey) return undefined;
  keyPair ??= promisify(generateKeyPair)('rsa', { modulusLength: 2048 });
  const { publicKey, privateKey } = await keyPair;
  replies.packet(() => replies.byte(MORE_DATA).text(publicKey.export({ type: 'spki', format: 'pem' }).toString()));
  const encrypted = (await replies.read()).rest();
  try {
    return xor(privateDecrypt(privateKey, encrypted), nonce);
  } catch {
    // Checked like any wrong password, so that the time taken says nothing of the padding.
    return Buffer.alloc(0);
  }
}
