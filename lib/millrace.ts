import type { HttpApi } from 'aws-cdk-lib/aws-apigatewayv2';
import type { ITable } from 'aws-cdk-lib/aws-dynamodb';
import type { IVpc } from 'aws-cdk-lib/aws-ec2';
import type { INetworkLoadBalancer } from 'aws-cdk-lib/aws-elasticloadbalancingv2';
import { Grant, type IGrantable } from 'aws-cdk-lib/aws-iam';
import type { IStream } from 'aws-cdk-lib/aws-kinesis';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import type { ISecret } from 'aws-cdk-lib/aws-secretsmanager';
import { Construct } from 'constructs';
import { Api } from './api.ts';
import { DuckDbLayer } from './duckdb-layer.ts';
import { Flush } from './flush.ts';
import { JobFunction } from './job-function.ts';
import { type MillraceProps, resolveProps } from './props.ts';
import { Service } from './service/service.ts';
import { Store } from './store.ts';
import { Users } from './users.ts';

export type { MillraceProps } from './props.ts';
export type { ServiceProps } from './service/props.ts';

export interface MillraceService {
  /** Serves HTTPS on port 443, MySQL on 4002 and PostgreSQL on 4003. */
  readonly host: string;
  readonly vpc: IVpc;
  readonly loadBalancer: INetworkLoadBalancer;
}

/** A Millrace database on Lambda, Kinesis, S3 and DynamoDB, behind an HTTP API and a Fargate service. */
export class Millrace extends Construct {
  /** The API's address, without a closing slash. */
  readonly url: string;
  readonly httpApi: HttpApi;
  readonly stream: IStream;
  readonly bucket: IBucket;
  readonly table: ITable;
  /** Who may log in. */
  readonly users: ISecret;
  /** Absent if it was turned off. */
  readonly service: MillraceService | undefined;

  constructor(scope: Construct, id: string, props: MillraceProps = {}) {
    super(scope, id);
    const { authorization, users: secret, service, ...storeProps } = resolveProps(props);
    const store = new Store(this, 'Store', storeProps);
    const duckDb = new DuckDbLayer(this, 'DuckDb');
    const compact = new JobFunction(this, 'Compact', { handler: 'compact', store, duckDb }).function;
    const flow = new JobFunction(this, 'Flow', { handler: 'flow', store, duckDb, jobs: { compact } }).function;
    const jobs = { compact, flow };
    new Flush(this, 'Flush', { store, jobs });
    const users = new Users(this, 'Users', { secret, removalPolicy: storeProps.removalPolicy });
    const apiUsers = authorization === 'iam' ? undefined : users;
    this.httpApi = new Api(this, 'Api', { store, jobs, duckDb, users: apiUsers }).httpApi;
    this.service = service && new Service(this, 'Service', { store, users, jobs, duckDb: duckDb.asset }, service);
    this.users = users.secret;
    this.url = this.httpApi.apiEndpoint;
    this.stream = store.stream;
    this.bucket = store.bucket;
    this.table = store.table;
  }

  /** Lets `grantee` call every route, to read and to write, where `authorization` is `iam`. */
  grantAccess(grantee: IGrantable): Grant {
    return Grant.addToPrincipal({
      grantee,
      actions: ['execute-api:Invoke'],
      resourceArns: [this.httpApi.arnForExecuteApi()],
    });
  }
}
