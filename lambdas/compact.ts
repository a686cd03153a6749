import { openEngine } from '../layers/engine/engine.ts';
import { jobOf } from '../layers/engine/platform/aws/job-event.ts';
import { eventHandler } from './runtime/event-handler.ts';
import { openLambdaPlatform } from './runtime/platform.ts';

// A template cannot put a function's generated name in that function's own environment.
const engine = openEngine(await openLambdaPlatform(process.env.AWS_LAMBDA_FUNCTION_NAME));

export const handler = eventHandler((event) => engine.runJob(jobOf(event)));
