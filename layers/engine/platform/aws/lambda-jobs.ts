import { InvokeCommand, LambdaClient, type LambdaClientConfig } from '@aws-sdk/client-lambda';
import type { Jobs } from '../ports.ts';
import type { Retry } from './retry.ts';

/** Runs each job as an asynchronous invocation of `functionName`, with the job as its event. */
export function lambdaJobs(config: LambdaClientConfig, functionName: string, retry: Retry): Jobs {
  const client = new LambdaClient(config);
  return {
    async request(job) {
      const command = new InvokeCommand({
        FunctionName: functionName,
        InvocationType: 'Event',
        Payload: JSON.stringify(job),
      });
      await retry(`start a ${job.kind} job`, () => client.send(command));
    },
  };
}
