import { type Duration, RemovalPolicy, Size } from 'aws-cdk-lib';
import { Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import {
  Architecture,
  Code,
  type IFunction,
  type ILayerVersion,
  Function as LambdaFunction,
  Runtime,
} from 'aws-cdk-lib/aws-lambda';
import { LogGroup, RetentionDays } from 'aws-cdk-lib/aws-logs';
import { Construct } from 'constructs';
import { builtFolder } from './assets.ts';
import type { Store } from './store.ts';

export interface JobFunctions {
  readonly compact: IFunction;
  readonly flow: IFunction;
}

/** What tells the engine where to send its jobs. */
export function jobEnvironment(jobs: Partial<JobFunctions>): Record<string, string> {
  return {
    ...(jobs.compact && { MILLRACE_COMPACT_FUNCTION: jobs.compact.functionName }),
    ...(jobs.flow && { MILLRACE_FLOW_FUNCTION: jobs.flow.functionName }),
  };
}

export interface EngineFunctionProps {
  /** The name of a file in lambdas/. */
  readonly handler: string;
  readonly store: Store;
  readonly memoryMiB: number;
  readonly timeout: Duration;
  /** For a function that runs DuckDB, which also gets a disk for cached files and for spilling. */
  readonly duckDb?: ILayerVersion;
  /** The other functions that run the jobs that this one asks for. */
  readonly jobs?: Partial<JobFunctions> | undefined;
}

const DUCKDB_DISK = Size.gibibytes(8);

/** One handler, with its own role and log group, on the store. */
export class EngineFunction extends Construct {
  readonly function: LambdaFunction;

  constructor(scope: Construct, id: string, { handler, store, memoryMiB, timeout, duckDb, jobs }: EngineFunctionProps) {
    super(scope, id);
    const role = new Role(this, 'Role', { assumedBy: new ServicePrincipal('lambda.amazonaws.com') });
    const logGroup = new LogGroup(this, 'Logs', {
      retention: RetentionDays.ONE_MONTH,
      removalPolicy: RemovalPolicy.DESTROY,
    });
    logGroup.grantWrite(role);
    store.grantFlush(role);
    this.function = new LambdaFunction(this, 'Function', {
      description: `Millrace ${handler}`,
      code: Code.fromAsset(builtFolder(`lambdas/${handler}`)),
      handler: 'index.handler',
      runtime: Runtime.NODEJS_24_X,
      architecture: Architecture.ARM_64,
      memorySize: memoryMiB,
      timeout,
      role,
      logGroup,
      ...(duckDb && { layers: [duckDb], ephemeralStorageSize: DUCKDB_DISK }),
      environment: {
        ...store.environment,
        // Each running DuckDB call holds one of libuv's threads, of which there are four by default.
        ...(duckDb && { MILLRACE_CACHE_BYTES: String(DUCKDB_DISK.toBytes() / 2), UV_THREADPOOL_SIZE: '16' }),
        ...jobEnvironment(jobs ?? {}),
      },
    });
    for (const runner of Object.values(jobs ?? {})) runner.grantInvoke(role);
  }
}
