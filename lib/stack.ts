import { CfnOutput, Stack } from 'aws-cdk-lib';
import type { Construct } from 'constructs';
import { Millrace } from './millrace.ts';

/** One database, set by the context values `lanes`, `shards` and `authorization`. */
export class MillraceStack extends Stack {
  constructor(scope: Construct, id: string) {
    super(scope, id, { description: 'Millrace, a database for metrics, logs and traces' });
    // The command line gives every value as text.
    const setting = (name: string) => {
      const value = this.node.tryGetContext(name);
      return /^\d+$/.test(value) ? Number(value) : value;
    };
    const millrace = new Millrace(this, 'Database', {
      lanes: setting('lanes'),
      shards: setting('shards'),
      authorization: setting('authorization'),
    });
    new CfnOutput(this, 'Url', { value: millrace.url });
    new CfnOutput(this, 'Stream', { value: millrace.stream.streamName });
    new CfnOutput(this, 'Bucket', { value: millrace.bucket.bucketName });
    new CfnOutput(this, 'Table', { value: millrace.table.tableName });
  }
}
