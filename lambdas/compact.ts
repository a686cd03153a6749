import { openEngine } from '../layers/engine/engine.ts';
import { jobOf } from '../layers/engine/platform/aws/job-event.ts';
import type { Jobs } from '../layers/engine/platform/ports.ts';
import { eventHandler } from './runtime/event-handler.ts';
import { openLambdaPlatform } from './runtime/platform.ts';

const platform = await openLambdaPlatform({ compactFunction: process.env.AWS_LAMBDA_FUNCTION_NAME });

// The platform leaves flushes to Kinesis, which never wakes an idle lane. The sweep's flush keeps such a
// lane's position recent, so that its next reader does not have days of the shard to cross.
const jobs: Jobs = {
  request: (job) => (job.kind === 'flush' ? engine.runJob(job).catch(platform.log.error) : platform.jobs!.request(job)),
};

const engine = openEngine({ ...platform, jobs });

export const handler = eventHandler((event) => engine.runJob(jobOf(event)));
