import type { SecureContext } from 'node:tls';
import type { Users } from '../auth/users.ts';
import { limitsOf } from '../platform/limits.ts';
import type { Platform } from '../platform/ports.ts';
import type { SqlRunner } from '../sql/session.ts';
import { LOGIN_PENALTY_MILLISECONDS } from './login-gate.ts';

export interface WireLimits {
  /** Open at once, on one protocol. */
  readonly connections: number;
  readonly messageBytes: number;
  /** The limit on a message until the client has logged in. */
  readonly loginMessageBytes: number;
  readonly loginMilliseconds: number;
  /** How long a failed login keeps one of its name's turns. */
  readonly loginPenaltyMilliseconds: number;
  /** How long a client may stall within a message or a reply, where its protocol has no setting for that. */
  readonly stallMilliseconds: number;
  /** How long running statements get to finish when the server stops. */
  readonly drainMilliseconds: number;
}

export function wireLimits(platform: WireServices['platform'], settings: WireSettings): WireLimits {
  const { connections, bodySize } = limitsOf(platform);
  return { connections, messageBytes: bodySize, ...FIXED_LIMITS, ...settings.limits };
}

const FIXED_LIMITS = {
  loginMessageBytes: 16 * 1024,
  loginMilliseconds: 10_000,
  loginPenaltyMilliseconds: LOGIN_PENALTY_MILLISECONDS,
  stallMilliseconds: 300_000,
  // Under the 30 s after which container platforms kill a task.
  drainMilliseconds: 20_000,
};

export interface TlsSettings {
  /** Read it for each connection: a certificate can be renewed. */
  readonly context: SecureContext;
  /** Refuse a client that does not start TLS. */
  readonly required: boolean;
}

export interface WireSettings {
  readonly address: { readonly host: string; readonly port: number };
  readonly limits?: Partial<WireLimits> | undefined;
  readonly tls?: TlsSettings | undefined;
  /**
   * Without them no login is asked for. A protocol checks the client's proof against `users.account(name)`,
   * throws `wrongCredentials()` if it fails, and otherwise makes the account's `user` the session's.
   */
  readonly users?: Users | undefined;
}

/** The parts of the engine that a wire protocol works on. */
export interface WireServices {
  readonly platform: Pick<Platform, 'log' | 'clock' | 'limits'>;
  readonly sql: SqlRunner;
}
