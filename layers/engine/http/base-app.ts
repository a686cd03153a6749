import { Hono } from 'hono';
import { failure } from '../errors/error.ts';
import { limitsOf } from '../platform/limits.ts';
import type { Platform } from '../platform/ports.ts';
import { ByteBudget } from '../wire/byte-budget.ts';
import { clientMemoryOf } from '../wire/client-memory.ts';
import type { AppEnv } from './context.ts';
import { errorResponse } from './error-response.ts';
import { type Admission, guard, needs } from './guard/guard.ts';
import { LoginPace } from './guard/pace.ts';
import { type BodyLimits, BodyReader } from './request/body.ts';

export type App = Hono<AppEnv>;

export interface AppOptions {
  /** In place of the platform's, with a budget for this app alone. */
  readonly limits?: BodyLimits;
  readonly admission?: Admission;
}

/** What every app starts from: the guard, error replies, one budget for all request bodies, and `/health`. */
export function createBaseApp(platform: Platform, { limits: own, admission }: AppOptions = {}): App {
  const app = new Hono<AppEnv>();
  const limits = limitsOf(platform);
  const bodies = own
    ? new BodyReader(own.bodyBytes, new ByteBudget(own.inFlightBytes, own.waitMilliseconds), limits.memory)
    : new BodyReader(limits.bodySize, clientMemoryOf(platform).inFlight, limits.memory);
  const traffic = { requests: 0, logins: new LoginPace() };
  app.use(async (c, next) => {
    const startedAt = platform.clock.now();
    c.set('elapsed', () => Math.max(0, platform.clock.now() - startedAt));
    c.set('limits', limits);
    c.set('traffic', traffic);
    c.set('bodies', bodies);
    await next();
  });
  app.use(guard(admission ?? { kind: 'anyone', hosts: [] }));
  app.onError((error, c) => errorResponse(c, error, platform.log));
  app.notFound((c) => {
    const methods = [...new Set(app.routes.filter(({ path }) => path === c.req.path).map(({ method }) => method))];
    const advice = methods.length > 0 ? `; use ${methods.join(' or ')}` : '';
    const error = failure('RouteNotFound', `There is no route ${c.req.method} ${c.req.path}${advice}`);
    return errorResponse(c, error, platform.log);
  });
  app.on(['GET', 'POST'], ['/health', '/ready'], needs('nothing'), (c) => c.json({}));
  return app;
}
