import { openUsers, parseUserProvider, USER_PROVIDER_FORMS } from '../../layers/engine/auth/user-provider.ts';
import { failure } from '../../layers/engine/errors/error.ts';
import type { Admission } from '../../layers/engine/http/guard/guard.ts';
import { readSecret } from '../../layers/engine/platform/aws/secrets.ts';
import { systemClock } from '../../layers/engine/platform/system.ts';
import { log } from './log.ts';

/** The stack leaves out the users only where API Gateway asks for an IAM signature. */
export async function openAdmission(): Promise<Admission> {
  const text = process.env.MILLRACE_USER_PROVIDER;
  if (text === undefined) return { kind: 'gateway' };
  const provider = parseUserProvider(text);
  if (!provider) throw failure('InvalidArguments', `MILLRACE_USER_PROVIDER takes ${USER_PROVIDER_FORMS}`);
  return { kind: 'users', users: await openUsers(provider, { clock: systemClock, log, readSecret }) };
}
