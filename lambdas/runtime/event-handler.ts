import { injectLambdaContext } from '@aws-lambda-powertools/logger/middleware';
import middy from '@middy/core';
import { log, logger } from './log.ts';

/** A failure is logged with its layers, and fails the invocation, so that Lambda delivers the event again. */
export function eventHandler(handle: (event: unknown) => Promise<void>) {
  return middy<unknown, void>()
    .use(injectLambdaContext(logger))
    .onError(({ error }) => log.error(error))
    .handler(handle);
}
