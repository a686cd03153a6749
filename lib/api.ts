import { Duration } from 'aws-cdk-lib';
import { HttpApi } from 'aws-cdk-lib/aws-apigatewayv2';
import { HttpIamAuthorizer } from 'aws-cdk-lib/aws-apigatewayv2-authorizers';
import { HttpLambdaIntegration } from 'aws-cdk-lib/aws-apigatewayv2-integrations';
import type { ILayerVersion } from 'aws-cdk-lib/aws-lambda';
import { Construct } from 'constructs';
import { EngineFunction, type JobFunctions } from './engine-function.ts';
import type { Store } from './store.ts';
import type { Users } from './users.ts';

export interface ApiProps {
  readonly store: Store;
  readonly jobs: JobFunctions;
  readonly duckDb: ILayerVersion;
  /** Without them, API Gateway asks for an IAM signature instead. */
  readonly users: Users | undefined;
}

/** The query function serves every route; these go to the ingest function, which is smaller and starts sooner. */
const INGEST_PATHS = [
  '/v1/influxdb/{proxy+}',
  '/v1/prometheus/write',
  '/v1/otlp/{proxy+}',
  '/v1/ingest',
  '/v1/events/logs',
  '/v1/loki/{proxy+}',
  '/v1/elasticsearch/{proxy+}',
  '/health',
  '/ready',
];

/** Just inside API Gateway's 30 s, so that the function is the one to say that time ran out. */
const TIMEOUT = Duration.seconds(29);

/** The HTTP API, and the ingest and query functions behind it. */
export class Api extends Construct {
  readonly httpApi: HttpApi;

  constructor(scope: Construct, id: string, { store, jobs, duckDb, users }: ApiProps) {
    super(scope, id);
    const shared = { store, jobs, timeout: TIMEOUT };
    const ingest = new EngineFunction(this, 'Ingest', { ...shared, handler: 'ingest', memoryMiB: 1024 }).function;
    const query = new EngineFunction(this, 'Query', { ...shared, handler: 'query', memoryMiB: 3008, duckDb }).function;
    for (const handler of [ingest, query]) {
      store.grantAppend(handler);
      users?.grantRead(handler);
      for (const [name, value] of Object.entries(users?.environment ?? {})) handler.addEnvironment(name, value);
    }
    this.httpApi = new HttpApi(this, 'Millrace', {
      defaultIntegration: new HttpLambdaIntegration('Query', query),
      defaultAuthorizer: users ? undefined : new HttpIamAuthorizer(),
    });
    const integration = new HttpLambdaIntegration('Ingest', ingest);
    for (const path of INGEST_PATHS) this.httpApi.addRoutes({ path, integration });
  }
}
