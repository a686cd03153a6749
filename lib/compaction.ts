import { Duration } from 'aws-cdk-lib';
import { Rule, RuleTargetInput, Schedule } from 'aws-cdk-lib/aws-events';
import { LambdaFunction } from 'aws-cdk-lib/aws-events-targets';
import { Policy, PolicyStatement } from 'aws-cdk-lib/aws-iam';
import type { IFunction, ILayerVersion } from 'aws-cdk-lib/aws-lambda';
import { Construct } from 'constructs';
import { EngineFunction } from './engine-function.ts';
import type { Store } from './store.ts';

export interface CompactionProps {
  readonly store: Store;
  readonly duckDb: ILayerVersion;
}

const SWEEP_EVERY = Duration.minutes(5);

/** The function that runs jobs, and the schedule of the sweep. */
export class Compaction extends Construct {
  readonly function: IFunction;

  constructor(scope: Construct, id: string, { store, duckDb }: CompactionProps) {
    super(scope, id);
    const compact = new EngineFunction(this, 'Compact', {
      handler: 'compact',
      memoryMiB: 3008,
      timeout: Duration.minutes(15),
      store,
      duckDb,
    }).function;
    this.function = compact;
    // The next sweep finds whatever a failed or late job left.
    compact.configureAsyncInvoke({ retryAttempts: 0, maxEventAge: SWEEP_EVERY });
    // The function depends on its role's default policy, which therefore cannot name the function.
    new Policy(this, 'StartJobs', {
      roles: [compact.role!],
      statements: [new PolicyStatement({ actions: ['lambda:InvokeFunction'], resources: [compact.functionArn] })],
    });
    new Rule(this, 'Sweep', {
      schedule: Schedule.rate(SWEEP_EVERY),
      targets: [new LambdaFunction(compact, { event: RuleTargetInput.fromObject({ kind: 'sweep' }) })],
    });
  }
}
