import { openEngine } from '../layers/engine/engine.ts';
import { jobOf } from '../layers/engine/platform/aws/job-event.ts';
import { eventHandler } from './runtime/event-handler.ts';
import { openLambdaPlatform } from './runtime/platform.ts';

// The minute's job invokes this function once for each flow that is due, so flows run in parallel.
const engine = openEngine(await openLambdaPlatform({ flowFunction: process.env.AWS_LAMBDA_FUNCTION_NAME }));

export const handler = eventHandler((event) => engine.runJob(jobOf(event)));
