import { lookup } from 'node:dns/promises';
import { BlockList } from 'node:net';
import { openUsers } from '../../layers/engine/auth/user-provider.ts';
import type { Users } from '../../layers/engine/auth/users.ts';
import type { Admission } from '../../layers/engine/http/guard/guard.ts';
import { standardErrorLog, systemClock } from '../../layers/engine/platform/system.ts';
import type { TlsSettings } from '../../layers/engine/wire/settings.ts';
import { type Address, addressText } from './flag-kinds.ts';
import { UsageError } from './flags.ts';
import type { StartSettings } from './start-flags.ts';
import { openTls } from './tls.ts';

/** What every protocol's listener is given. */
export interface Security {
  readonly users: Users | undefined;
  readonly tls: TlsSettings | undefined;
  readonly admission: Admission;
}

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8);
LOOPBACK.addAddress('::1', 'ipv6');

export async function openSecurity(settings: StartSettings): Promise<Security> {
  const sources = {
    clock: systemClock,
    log: standardErrorLog,
    readSecret: async (id: string) => (await import('../../layers/engine/platform/aws/secrets.ts')).readSecret(id),
  };
  const provider = settings['user-provider'];
  if (!provider && !settings['allow-anonymous']) await requireLoopback(settings);
  const [users, tls] = await Promise.all([provider && openUsers(provider, sources), openTls(settings, sources)]);
  const hosts = [settings['http-addr'].host, ...(settings['http-allowed-hosts'] ?? [])];
  return { users, tls, admission: users ? { kind: 'users', users } : { kind: 'anyone', hosts } };
}

/** Goes by the flags' names, so that it covers each protocol that there is. */
async function requireLoopback(settings: StartSettings): Promise<void> {
  for (const [flag, value] of Object.entries(settings)) {
    if (!flag.endsWith('-addr') || typeof value !== 'object') continue;
    const address = value as Address;
    // A name that does not resolve fails later, when the server tries to listen on it.
    const found = await lookup(address.host, { all: true }).catch(() => []);
    if (found.every(({ address, family }) => LOOPBACK.check(address, family === 6 ? 'ipv6' : 'ipv4'))) continue;
    throw new UsageError(
      `With no users, --${flag} ${addressText(address)} would let anyone who reaches it read, write and drop everything; add --user-provider, or --allow-anonymous if that is meant`,
    );
  }
}
