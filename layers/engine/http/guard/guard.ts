import type { MiddlewareHandler } from 'hono';
import { matchedRoutes } from 'hono/route';
import { type Access, ANYONE, authorize, type User } from '../../auth/rights.ts';
import { logIn, type Users } from '../../auth/users.ts';
import { failure } from '../../errors/error.ts';
import { setBy } from '../../platform/limits.ts';
import type { AppEnv, RequestContext } from '../context.ts';
import { checkHost, checkOrigin } from './browsers.ts';
import { credentialsOf } from './credentials.ts';

/** Who may call the API. */
export type Admission =
  | { readonly kind: 'users'; readonly users: Users }
  /** Whoever reaches the server by an address, by a private name or by one of `hosts`. */
  | { readonly kind: 'anyone'; readonly hosts: readonly string[] }
  /** Whoever was let through by a gateway that checks callers itself. */
  | { readonly kind: 'gateway' };

/**
 * A route that needs `nothing` is open to all, and one that needs `login` to any user, whichever site's link
 * they followed. So neither may show or change anything that is stored.
 */
export type Need = Access | 'login' | 'nothing';

const declared = new WeakMap<object, Need>();

/** What a handler made by `needs` asks for. */
export function needOf(handler: object): Need | undefined {
  return declared.get(handler);
}

/** A protocol's own way to log in. It gives undefined for a request that does not use it. */
export type LogIn = (c: RequestContext, users: Users) => Promise<User> | undefined;

/** Every route's first handler. `refusal` is for a protocol that has its own shape for errors. */
export function needs(
  need: Need,
  refusal?: (c: RequestContext, error: unknown) => Response | Promise<Response>,
  ownLogIn?: LogIn,
): MiddlewareHandler<AppEnv> {
  const handler: MiddlewareHandler<AppEnv> = async (c, next) => {
    if (need === 'nothing') return next();
    const traffic = c.get('traffic');
    traffic.requests++;
    try {
      try {
        checkTraffic(c);
        c.set('user', await admit(c, need, ownLogIn));
      } catch (error) {
        if (refusal) return await refusal(c, error);
        throw error;
      }
      return await next();
    } finally {
      traffic.requests--;
    }
  };
  declared.set(handler, need);
  return handler;
}

/** Runs before every route, and keeps closed any that does not begin with `needs`. */
export function guard(admission: Admission): MiddlewareHandler<AppEnv> {
  return async (c, next) => {
    c.set('admission', admission);
    // Middleware is registered for the method ALL.
    const route = matchedRoutes(c).find(({ method, handler }) => method !== 'ALL' || declared.has(handler));
    if (route && declared.has(route.handler)) return next();
    await admit(c, 'session');
    if (!route) return c.notFound();
    throw failure('AccessDenied', `The route ${route.path} is closed, as it does not begin with needs(…)`);
  };
}

function checkTraffic(c: RequestContext): void {
  const { requests } = c.get('limits');
  if (c.get('traffic').requests <= requests) return;
  throw failure(
    'RateLimited',
    `The server is at its limit of ${requests} requests at once; try again shortly ${setBy('requests')}`,
  );
}

async function admit(c: RequestContext, need: Access | 'login', ownLogIn?: LogIn): Promise<User> {
  const admission = c.get('admission');
  const { isDoubtful } = need === 'login' ? { isDoubtful: true } : checkOrigin(c);
  if (admission.kind === 'anyone') checkHost(c, admission.hosts);
  let user = ANYONE;
  if (admission.kind === 'users') user = await (ownLogIn?.(c, admission.users) ?? withPassword(c, admission.users));
  if (isDoubtful) user = { ...user, mayWrite: false, limitedBecause: "a browser's address bar can only read" };
  authorize(user, need === 'login' ? 'session' : need, `call ${c.req.method} ${c.req.path}`);
  return user;
}

function withPassword(c: RequestContext, users: Users): Promise<User> {
  const { name, password } = credentialsOf(c);
  return logIn(users, name, password, (isRight) => c.get('traffic').logins.turnOf(c, name, isRight));
}
