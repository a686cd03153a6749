import { createHash, createPrivateKey, X509Certificate } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { isIP } from 'node:net';
import { createSecureContext, type SecureContext } from 'node:tls';
import type { UserSources } from '../../layers/engine/auth/user-provider.ts';
import { failure } from '../../layers/engine/errors/error.ts';
import { refreshed } from '../../layers/engine/platform/refreshed.ts';
import type { TlsSettings } from '../../layers/engine/wire/settings.ts';
import { UsageError } from './flags.ts';
import type { StartSettings } from './start-flags.ts';

const MAX_AGE_MS = 60_000;
const DAY_MS = 86_400_000;
const SELF_SIGNED_DAYS = 3650;

export async function openTls(settings: StartSettings, sources: UserSources): Promise<TlsSettings | undefined> {
  const mode = settings['tls-mode'];
  if (mode === 'disable') return undefined;
  const read = await pemSource(settings, sources);
  if (!read) {
    if (mode === undefined) return undefined;
    throw new UsageError(`--tls-mode ${mode} needs --tls-cert-path, --tls-secret or --tls-self-signed`);
  }
  const current = await refreshed(async () => contextOf(await read()), MAX_AGE_MS, sources);
  let latest = await current();
  // A connection cannot wait for a refresh, and the first after a renewal may come when the old one has expired.
  setInterval(async () => {
    latest = await current();
  }, MAX_AGE_MS / 4).unref();
  return {
    required: mode !== 'prefer',
    get context() {
      return latest;
    },
  };
}

/** Gives the certificates and the key, as one text. */
async function pemSource(settings: StartSettings, sources: UserSources): Promise<(() => Promise<string>) | undefined> {
  const { 'tls-cert-path': cert, 'tls-key-path': key, 'tls-secret': secret, 'tls-self-signed': names } = settings;
  if (key && !cert) throw new UsageError('--tls-key-path needs --tls-cert-path');
  if (cert && (secret || names)) throw new UsageError('--tls-cert-path excludes --tls-secret and --tls-self-signed');
  if (cert) return async () => (await Promise.all([...new Set([cert, key ?? cert])].map(readPem))).join('\n');
  if (!names) return secret ? () => sources.readSecret(secret) : undefined;
  const make = () => selfSigned(names, sources.clock.now());
  // One version for each list of names, so that every task shows the same certificate and clients can pin it.
  const version = createHash('sha256').update(names.join()).digest('hex');
  const pem = secret
    ? await (await import('../../layers/engine/platform/aws/secrets.ts')).readOrCreateVersion(secret, version, make)
    : await make();
  const certificate = new X509Certificate(pem);
  sources.log.info(`Using a self-signed certificate, SHA-256 ${certificate.fingerprint256}\n${certificate}`);
  return async () => pem;
}

function readPem(path: string): Promise<string> {
  return readFile(path, 'utf8').catch((error: unknown) => {
    throw failure('InvalidArguments', 'Cannot read a file for TLS', error);
  });
}

async function selfSigned(names: readonly string[], now: number): Promise<string> {
  const { generate } = await import('selfsigned');
  const { cert, private: key } = await generate([{ name: 'commonName', value: 'Millrace' }], {
    algorithm: 'sha256',
    // A client's clock may be behind.
    notBeforeDate: new Date(now - DAY_MS),
    notAfterDate: new Date(now + SELF_SIGNED_DAYS * DAY_MS),
    extensions: [
      { name: 'basicConstraints', cA: false },
      { name: 'extKeyUsage', serverAuth: true },
      { name: 'subjectAltName', altNames: names.map((ip) => (isIP(ip) ? { type: 7, ip } : { type: 2, value: ip })) },
    ],
  });
  return `${cert}\n${key}\n`;
}

/** Takes the PEM blocks from wherever they stand: in JSON, or with the line breaks that a web form made spaces. */
function contextOf(text: string): SecureContext {
  const plain = text.replace(/\\[rn]/g, '\n').replaceAll('\\/', '/');
  const blocks = [...plain.matchAll(/-----BEGIN ([A-Z ]+)-----(.*?)-----END \1-----/gs)].map(([, label, body]) => ({
    label: label!,
    pem: `-----BEGIN ${label}-----\n${body!.trim().replace(/\s+/g, '\n')}\n-----END ${label}-----\n`,
  }));
  const cert = blocks.flatMap(({ label, pem }) => (label === 'CERTIFICATE' ? pem : [])).join('');
  const key = blocks.find(({ label }) => label.endsWith('PRIVATE KEY'))?.pem;
  if (!cert || !key) throw failure('InvalidArguments', `TLS needs a ${cert ? 'private key' : 'certificate'} in PEM`);
  if (key.includes('ENCRYPTED\n') || key.includes('BEGIN ENCRYPTED')) {
    throw failure('InvalidArguments', 'The key for TLS has a passphrase; remove it with "openssl pkey"');
  }
  try {
    // OpenSSL itself takes a key of another type than the certificate's, and then fails each handshake.
    if (new X509Certificate(cert).checkPrivateKey(createPrivateKey(key))) return createSecureContext({ cert, key });
  } catch (error) {
    throw failure('InvalidArguments', 'The certificate or the key for TLS cannot be used', error);
  }
  throw failure('InvalidArguments', "The key for TLS is not the first certificate's; put the server's own first");
}
