import { setTimeout as sleep } from 'node:timers/promises';
import { failure } from '../errors/error.ts';
import { Turnstile } from '../platform/turnstile.ts';

const ATTEMPTS_AT_ONCE = 10;
export const LOGIN_PENALTY_MILLISECONDS = 5000;

/**
 * Slows the guessing of passwords. Each name has a few turns from each address, and a failed login keeps its
 * turn for a while. Later ones wait and are not locked out, since behind a load balancer all share one address.
 */
export class LoginGate {
  readonly #penalty: number;
  readonly #gates = new Map<string, { readonly turnstile: Turnstile; users: number }>();

  /** `penalty` is how many milliseconds a failure keeps its turn. */
  constructor(penalty: number) {
    this.#penalty = penalty;
  }

  /** Whether no login is under way, and no failure has a turn. */
  get isIdle(): boolean {
    return this.#gates.size === 0;
  }

  /** Any failure counts, since a client can learn that a proof was wrong and leave before it is told so. */
  attempt<T>(address: string, name: string, logIn: () => Promise<T>): Promise<T> {
    const key = `${address} ${name}`;
    const gate = this.#gates.get(key) ?? { turnstile: new Turnstile(ATTEMPTS_AT_ONCE), users: 0 };
    this.#gates.set(key, gate);
    gate.users++;
    const rate = `the limit of ${ATTEMPTS_AT_ONCE} failed logins in ${this.#penalty / 1000} s`;
    return new Promise<T>((resolve, reject) => {
      const turn = async () => {
        try {
          resolve(await logIn());
        } catch (error) {
          reject(error);
          await sleep(this.#penalty, undefined, { ref: false });
        }
      };
      gate.turnstile
        .pass(turn, AbortSignal.timeout(Math.ceil(1.2 * this.#penalty)))
        .catch(() => reject(failure('RateLimited', `This name and address are past ${rate}; try again shortly`)))
        .finally(() => {
          if (--gate.users === 0) this.#gates.delete(key);
        });
    });
  }
}
