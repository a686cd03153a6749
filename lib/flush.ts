import { Duration } from 'aws-cdk-lib';
import { StartingPosition } from 'aws-cdk-lib/aws-lambda';
import { KinesisEventSource } from 'aws-cdk-lib/aws-lambda-event-sources';
import type { Construct } from 'constructs';
import { EngineFunction, type JobFunctions } from './engine-function.ts';
import type { Store } from './store.ts';

export interface FlushProps {
  readonly store: Store;
  readonly jobs: JobFunctions;
}

/** The function that Kinesis feeds. */
export class Flush extends EngineFunction {
  constructor(scope: Construct, id: string, { store, jobs }: FlushProps) {
    super(scope, id, { handler: 'flush', memoryMiB: 1769, timeout: Duration.minutes(5), store, jobs });
    // A flush trusts that a batch follows the one before it. So the source starts at the oldest record, and
    // has no limit on retries or on a record's age: either would let it discard a batch.
    this.function.addEventSource(
      new KinesisEventSource(store.stream, { startingPosition: StartingPosition.TRIM_HORIZON, batchSize: 10_000 }),
    );
  }
}
