import { CfnOutput, Stack } from 'aws-cdk-lib';
import { Secret } from 'aws-cdk-lib/aws-secretsmanager';
import type { Construct } from 'constructs';
import { Millrace } from './millrace.ts';

/** One database, set by the context values `lanes`, `shards`, `authorization`, `service`, `allowFrom` and `certificate`. */
export class MillraceStack extends Stack {
  constructor(scope: Construct, id: string) {
    super(scope, id, { description: 'Millrace, a database for metrics, logs and traces' });
    // The command line gives every value as text.
    const setting = (name: string) => {
      const value = this.node.tryGetContext(name);
      return /^([1-9]\d*|0|true|false)$/.test(value) ? JSON.parse(value) : value;
    };
    const [service = true, ranges, arn] = ['service', 'allowFrom', 'certificate'].map(setting);
    const serviceProps = {
      allowFrom: typeof ranges === 'string' ? ranges.split(',').map((range) => range.trim()) : ranges,
      certificate: arn && Secret.fromSecretCompleteArn(this, 'Certificate', arn),
    };
    const millrace = new Millrace(this, 'Database', {
      lanes: setting('lanes'),
      shards: setting('shards'),
      authorization: setting('authorization'),
      service: service === true ? serviceProps : service,
    });
    new CfnOutput(this, 'Url', { value: millrace.url });
    new CfnOutput(this, 'Stream', { value: millrace.stream.streamName });
    new CfnOutput(this, 'Bucket', { value: millrace.bucket.bucketName });
    new CfnOutput(this, 'Table', { value: millrace.table.tableName });
    new CfnOutput(this, 'Users', { value: millrace.users.secretArn });
    if (millrace.service) new CfnOutput(this, 'ServiceHost', { value: millrace.service.host });
  }
}
