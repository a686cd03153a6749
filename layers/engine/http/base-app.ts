import { Hono } from 'hono';
import { failure } from '../errors/error.ts';
import type { Platform } from '../platform/ports.ts';
import type { AppEnv } from './context.ts';
import { errorResponse } from './error-response.ts';
import { type BodyLimits, BodyReader } from './request/body.ts';

export type App = Hono<AppEnv>;

/** What every app starts from: error replies, one budget for all request bodies, and `/health`. */
export function createBaseApp(platform: Platform, limits?: BodyLimits): App {
  const app = new Hono<AppEnv>();
  const bodies = new BodyReader(limits);
  app.use(async (c, next) => {
    const startedAt = platform.clock.now();
    c.set('elapsed', () => Math.max(0, platform.clock.now() - startedAt));
    c.set('bodies', bodies);
    await next();
  });
  app.onError((error, c) => errorResponse(c, error, platform.log));
  app.notFound((c) => {
    const methods = app.routes.filter((route) => route.path === c.req.path).map((route) => route.method);
    const advice = methods.length > 0 ? `; use ${methods.join(' or ')}` : '';
    const error = failure('RouteNotFound', `There is no route ${c.req.method} ${c.req.path}${advice}`);
    return errorResponse(c, error, platform.log);
  });
  app.on(['GET', 'POST'], ['/health', '/ready'], (c) => c.json({}));
  return app;
}
