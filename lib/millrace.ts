import type { HttpApi } from 'aws-cdk-lib/aws-apigatewayv2';
import type { ITable } from 'aws-cdk-lib/aws-dynamodb';
import { Grant, type IGrantable } from 'aws-cdk-lib/aws-iam';
import type { IStream } from 'aws-cdk-lib/aws-kinesis';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import { Construct } from 'constructs';
import { Api } from './api.ts';
import { DuckDbLayer } from './duckdb-layer.ts';
import { Flush } from './flush.ts';
import { JobFunction } from './job-function.ts';
import { type MillraceProps, resolveProps } from './props.ts';
import { Store } from './store.ts';

export type { MillraceProps } from './props.ts';

/** A Millrace database on Lambda, Kinesis, S3 and DynamoDB, behind an HTTP API. */
export class Millrace extends Construct {
  /** The API's address, without a closing slash. */
  readonly url: string;
  readonly httpApi: HttpApi;
  readonly stream: IStream;
  readonly bucket: IBucket;
  readonly table: ITable;

  constructor(scope: Construct, id: string, props: MillraceProps = {}) {
    super(scope, id);
    const { authorization, ...storeProps } = resolveProps(props);
    const store = new Store(this, 'Store', storeProps);
    const duckDb = new DuckDbLayer(this, 'DuckDb');
    const compact = new JobFunction(this, 'Compact', { handler: 'compact', store, duckDb }).function;
    const flow = new JobFunction(this, 'Flow', { handler: 'flow', store, duckDb, jobs: { compact } }).function;
    const jobs = { compact, flow };
    new Flush(this, 'Flush', { store, jobs });
    this.httpApi = new Api(this, 'Api', { store, jobs, duckDb, authorization }).httpApi;
    this.url = this.httpApi.apiEndpoint;
    this.stream = store.stream;
    this.bucket = store.bucket;
    this.table = store.table;
  }

  /** Lets `grantee` call every route, to read and to write, under IAM authorization. */
  grantAccess(grantee: IGrantable): Grant {
    return Grant.addToPrincipal({
      grantee,
      actions: ['execute-api:Invoke'],
      resourceArns: [this.httpApi.arnForExecuteApi()],
    });
  }
}
