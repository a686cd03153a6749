import type { Context } from 'hono';
import type { User } from '../auth/rights.ts';
import type { UserError } from '../errors/report.ts';
import type { Limits } from '../platform/limits.ts';
import type { Admission } from './guard/guard.ts';
import type { LoginPace } from './guard/pace.ts';
import type { BodyReader } from './request/body.ts';

export interface AppEnv {
  Variables: {
    /** Milliseconds since the request arrived. */
    elapsed: () => number;
    limits: Limits;
    /** The app's requests under way, but for those that need `nothing`, such as health checks, and its logins. */
    traffic: { requests: number; readonly logins: LoginPace };
    bodies: BodyReader;
    admission: Admission;
    /** Set on every route that needs more than `nothing`. */
    user: User;
    /** Set by a route whose protocol has its own shape for errors. */
    errorBody?: (error: UserError) => object;
  };
}

export type RequestContext = Context<AppEnv>;
