import { Turnstile } from '../platform/turnstile.ts';

/** Bounds the queries that flows run at once. Long ones queue apart, so that they hold up no flow that is up to date. */
export class QueryTurns {
  readonly #turnstiles = { routine: new Turnstile(4), backlog: new Turnstile(2) };

  take<T>(kind: 'routine' | 'backlog', query: () => Promise<T>): Promise<T> {
    return this.#turnstiles[kind].pass(query, undefined);
  }
}
