import { createHash } from 'node:crypto';
import type { Socket } from 'node:net';
import { LOGIN_PENALTY_MILLISECONDS, LoginGate } from '../../wire/login-gate.ts';
import type { RequestContext } from '../context.ts';

const REFUSED = new Error('The login failed');
const accept = () => Promise.resolve();
const refuse = () => Promise.reject(REFUSED);

/**
 * Paces logins as the wire protocols do. Here every request is a login, so it is the verdict that waits its turn,
 * and only while the name has recent failures. A right password waits too, or a delay would mark the wrong ones.
 */
export class LoginPace {
  readonly #gate = new LoginGate(LOGIN_PENALTY_MILLISECONDS);
  /** Connections that have had their turn with a name, which keeps one bad agent from slowing those beside it. */
  readonly #proven = new WeakMap<Socket, string>();

  /** Undefined if the verdict may be given at once. Rejects if its turn does not come. */
  turnOf(c: RequestContext, name: string, isRight: boolean): Promise<void> | undefined {
    if (isRight && this.#gate.isIdle) return undefined;
    // A Lambda function has no socket, and its calls share no process to be paced in.
    const socket = (c.env as { incoming?: { socket: Socket } } | undefined)?.incoming?.socket;
    if (!socket || (isRight && this.#proven.get(socket) === name)) return undefined;
    this.#proven.delete(socket);
    // The gate keeps a failure's name for seconds, and a name may be as long as the headers.
    const digest = createHash('sha256').update(name).digest('base64');
    return this.#gate.attempt(socket.remoteAddress ?? '', digest, isRight ? accept : refuse).then(
      () => void this.#proven.set(socket, name),
      (error: unknown) => {
        if (error !== REFUSED) throw error;
      },
    );
  }
}
