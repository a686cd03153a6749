import { Duration, RemovalPolicy } from 'aws-cdk-lib';
import { AttributeType, BillingMode, Table } from 'aws-cdk-lib/aws-dynamodb';
import { Grant, type IGrantable } from 'aws-cdk-lib/aws-iam';
import { Stream, StreamEncryption } from 'aws-cdk-lib/aws-kinesis';
import { BlockPublicAccess, Bucket, BucketEncryption } from 'aws-cdk-lib/aws-s3';
import { Construct } from 'constructs';

export interface StoreProps {
  readonly lanes: number;
  readonly shards: number;
  readonly removalPolicy: RemovalPolicy;
}

/** Everything that holds data: the WAL's stream, the objects' bucket and the journals' table. */
export class Store extends Construct {
  readonly stream: Stream;
  readonly bucket: Bucket;
  readonly table: Table;
  /** What tells the engine where its data is. */
  readonly environment: Readonly<Record<string, string>>;

  constructor(scope: Construct, id: string, { lanes, shards, removalPolicy }: StoreProps) {
    super(scope, id);
    this.stream = new Stream(this, 'Wal', {
      shardCount: shards,
      // A record that expires before it is flushed is lost, so this has to outlast an outage.
      retentionPeriod: Duration.days(7),
      encryption: StreamEncryption.MANAGED,
      removalPolicy,
    });
    this.bucket = new Bucket(this, 'Objects', {
      blockPublicAccess: BlockPublicAccess.BLOCK_ALL,
      encryption: BucketEncryption.S3_MANAGED,
      enforceSSL: true,
      lifecycleRules: [{ abortIncompleteMultipartUploadAfter: Duration.days(1) }],
      autoDeleteObjects: removalPolicy === RemovalPolicy.DESTROY,
      removalPolicy,
    });
    this.table = new Table(this, 'Journals', {
      partitionKey: { name: 'journal', type: AttributeType.STRING },
      sortKey: { name: 'version', type: AttributeType.NUMBER },
      billingMode: BillingMode.PAY_PER_REQUEST,
      pointInTimeRecoverySpecification: { pointInTimeRecoveryEnabled: true },
      removalPolicy,
    });
    this.environment = {
      MILLRACE_STREAM: this.stream.streamName,
      MILLRACE_BUCKET: this.bucket.bucketName,
      MILLRACE_TABLE: this.table.tableName,
      MILLRACE_LANES: String(lanes),
    };
  }

  /** Lets `grantee` read the WAL, commit to the journals and keep objects, as everything that may flush does. */
  grantFlush(grantee: IGrantable): void {
    const grant = (arn: string, ...actions: string[]) =>
      Grant.addToPrincipal({ grantee, actions, resourceArns: [arn] });
    grant(this.stream.streamArn, 'kinesis:ListShards', 'kinesis:GetShardIterator', 'kinesis:GetRecords');
    grant(this.table.tableArn, 'dynamodb:Query', 'dynamodb:PutItem', 'dynamodb:BatchWriteItem');
    // Without the right to list, S3 also answers a read of a missing object with "access denied".
    grant(this.bucket.bucketArn, 's3:ListBucket');
    grant(this.bucket.arnForObjects('*'), 's3:GetObject', 's3:PutObject', 's3:DeleteObject', 's3:AbortMultipartUpload');
  }

  grantAppend(grantee: IGrantable): void {
    Grant.addToPrincipal({ grantee, actions: ['kinesis:PutRecord'], resourceArns: [this.stream.streamArn] });
  }
}
