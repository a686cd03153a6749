import { InvokeCommand, LambdaClient, type LambdaClientConfig } from '@aws-sdk/client-lambda';
import type { Jobs } from '../ports.ts';
import type { Retry } from './retry.ts';

interface JobFunctions {
  readonly compactFunction: string;
  readonly flowFunction: string | undefined;
}

/** Runs each job as an asynchronous invocation of its function, with the job as its event. */
export function lambdaJobs(
  config: LambdaClientConfig,
  { compactFunction, flowFunction = compactFunction }: JobFunctions,
  retry: Retry,
): Jobs {
  const client = new LambdaClient(config);
  return {
    async request(job) {
      const command = new InvokeCommand({
        FunctionName: job.kind === 'flow' || job.kind === 'flows' ? flowFunction : compactFunction,
        InvocationType: 'Event',
        Payload: JSON.stringify(job),
      });
      await retry(`start a ${job.kind} job`, () => client.send(command));
    },
  };
}
