import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { ListShardsCommand } from '@aws-sdk/client-kinesis';
import type { AwsSettings } from '../../layers/engine/platform/aws/platform.ts';
import type { Build } from '../aws/build.ts';
import { eventRecords } from '../aws/kinesis-events.ts';
import { LambdaProcess } from '../aws/lambda-process.ts';
import { type Emulators, environmentOf, listen, stop } from '../support/emulators.ts';
import type { Deployment } from './server-deployment.ts';

export interface LambdaDeployment extends Deployment {
  /** The running instance of a function, started if need be. */
  instance(name: string, index?: number): LambdaProcess;
  /** The events of asynchronous invocations that have not run yet. */
  readonly jobs: unknown[];
}

const INGEST_INSTANCES = 2;

/** The functions on the emulators. Flush, compact and flow stand still except during `settle`. */
export async function deployLambdas(
  build: Build,
  emulators: Emulators,
  settings: AwsSettings,
): Promise<LambdaDeployment> {
  const jobs: unknown[] = [];
  const lambdaService = createServer(async (request, response) => {
    jobs.push(await json(request));
    response.writeHead(202).end();
  });
  const endpoints = { ...settings.endpoints, lambda: await listen(lambdaService) };
  const instances = new Map<string, LambdaProcess>();
  const delivered = new Map<number, number>();
  let writes = 0;

  function instance(name: string, index = 0) {
    const key = `${name}-${index}`;
    const compactFunction = name === 'compact' ? undefined : 'compact';
    if (!instances.has(key))
      instances.set(key, new LambdaProcess(build, name, environmentOf({ ...settings, endpoints, compactFunction })));
    return instances.get(key)!;
  }

  async function restart() {
    await Promise.all([...instances.values()].map((each) => each.stop()));
    instances.clear();
  }

  return {
    instance,
    jobs,
    restart,
    fetch: (target, init) =>
      (/^\/v1\/(influxdb\/|otlp\/|ingest|events\/logs|loki\/|elasticsearch\/|prometheus\/write)/.test(target)
        ? instance('ingest', writes++ % INGEST_INSTANCES)
        : instance('query')
      ).fetch(target, init),
    async settle() {
      const { Shards } = await emulators.kinesis.send(new ListShardsCommand({ StreamName: settings.stream }));
      for (const shard of Shards!.keys()) {
        const records = await eventRecords(emulators.kinesis, settings.stream, shard);
        const Records = records.slice(delivered.get(shard));
        if (Records.length > 0) await instance('flush').invoke({ Records });
        delivered.set(shard, records.length);
      }
      jobs.push({ kind: 'sweep' }, { kind: 'flows' });
      while (jobs.length > 0) {
        const job = jobs.shift() as { kind: string };
        await instance(job.kind.startsWith('flow') ? 'flow' : 'compact').invoke(job);
      }
    },
    async close() {
      await restart();
      await stop(lambdaService);
    },
  };
}
