import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { App, RemovalPolicy, Stack } from 'aws-cdk-lib';
import { Match, Template } from 'aws-cdk-lib/assertions';
import { User } from 'aws-cdk-lib/aws-iam';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import type { Millrace, MillraceProps } from '../../lib/millrace.ts';
import { type Build, buildPackage } from './build.ts';

let build: Build;
let construct: typeof Millrace;
let template: Template;

// Packing the layer needs the npm registry, and has a test of its own.
const context = { ...JSON.parse(readFileSync('cdk.json', 'utf8')).context, 'aws:cdk:bundling-stacks': [] };
const newOutdir = () => mkdtempSync(join(build.root, 'cdk.out-'));

function synthesize(props?: MillraceProps, extend?: (millrace: Millrace) => void): Template {
  const stack = new Stack(new App({ context, outdir: newOutdir() }), 'Test');
  const millrace = new construct(stack, 'Database', props);
  extend?.(millrace);
  return Template.fromStack(stack);
}

const propertiesOf = (from: Template, type: string) =>
  Object.values(from.findResources(type)).map(({ Properties }) => Properties);

function functionOf(handler: string) {
  const found = template.findResources('AWS::Lambda::Function', { Properties: { Description: `Millrace ${handler}` } });
  const [id, { Properties }] = Object.entries(found)[0]!;
  const actions: string[] = propertiesOf(template, 'AWS::IAM::Policy')
    .filter(({ Roles }) => Roles[0].Ref === Properties.Role['Fn::GetAtt'][0])
    .flatMap(({ PolicyDocument }) => PolicyDocument.Statement.flatMap(({ Action }: { Action: string }) => Action));
  return { id, actions, properties: Properties };
}

beforeAll(async () => {
  build = await buildPackage('aws', 'types');
  construct = (await import(createRequire(join(build.root, 'app.js')).resolve('millrace'))).Millrace;
  template = synthesize();
});
afterAll(() => build.remove());

describe('the API', () => {
  const authorizationsOf = (from: Template) =>
    propertiesOf(from, 'AWS::ApiGatewayV2::Route').map((route) => route.AuthorizationType);

  test('needs IAM on every route, unless it is opened by name', () => {
    expect(new Set(authorizationsOf(template))).toEqual(new Set(['AWS_IAM']));
    expect(new Set(authorizationsOf(synthesize({ authorization: 'none' })))).toEqual(new Set(['NONE']));
  });

  test.each([
    ['ANY /v1/influxdb/{proxy+}', 'ingest'],
    ['ANY /v1/prometheus/write', 'ingest'],
    ['ANY /v1/otlp/{proxy+}', 'ingest'],
    ['ANY /v1/ingest', 'ingest'],
    ['ANY /v1/loki/{proxy+}', 'ingest'],
    ['ANY /health', 'ingest'],
    ['$default', 'query'],
  ])('sends %s to the %s function', (RouteKey, handler) => {
    const route = propertiesOf(template, 'AWS::ApiGatewayV2::Route').find((each) => each.RouteKey === RouteKey);
    const integration = template.toJSON().Resources[route.Target['Fn::Join'][1][1].Ref].Properties;
    expect(integration).toMatchObject({
      PayloadFormatVersion: '2.0',
      IntegrationUri: { 'Fn::GetAtt': [functionOf(handler).id, 'Arn'] },
    });
  });

  test('can be granted to a principal', () => {
    synthesize({}, (millrace) => millrace.grantAccess(new User(millrace, 'Agent'))).hasResourceProperties(
      'AWS::IAM::Policy',
      {
        Users: Match.anyValue(),
        PolicyDocument: { Statement: [Match.objectLike({ Action: 'execute-api:Invoke' })] },
      },
    );
  });
});

describe('the functions', () => {
  test.each([
    ['ingest', false, true],
    ['query', true, true],
    ['flush', false, false],
    ['compact', true, false],
    ['flow', true, false],
  ])('%s runs on Node 24 and arm64; with DuckDB: %s; may append: %s', (handler, duckDb, appends) => {
    const { properties, actions } = functionOf(handler);
    expect(properties).toMatchObject({ Runtime: 'nodejs24.x', Architectures: ['arm64'], Handler: 'index.handler' });
    expect(Object.keys(properties.Environment.Variables)).toEqual(
      expect.arrayContaining(['MILLRACE_STREAM', 'MILLRACE_BUCKET', 'MILLRACE_TABLE']),
    );
    expect('MILLRACE_COMPACT_FUNCTION' in properties.Environment.Variables).toBe(handler !== 'compact');
    expect(['Layers' in properties, actions.includes('kinesis:PutRecord')]).toEqual([duckDb, appends]);
    expect(actions).toContain('lambda:InvokeFunction');
  });

  test('the event source starts at the oldest record, and never discards one', () => {
    expect(propertiesOf(template, 'AWS::Lambda::EventSourceMapping')).toEqual([
      {
        StartingPosition: 'TRIM_HORIZON',
        BatchSize: 10_000,
        EventSourceArn: expect.anything(),
        FunctionName: { Ref: functionOf('flush').id },
      },
    ]);
  });

  test('a schedule asks the flow function each minute for the flows that are due', () => {
    deployed.hasResourceProperties('AWS::Events::Rule', {
      ScheduleExpression: 'rate(1 minute)',
      Targets: [Match.objectLike({ Input: '{"kind":"flows"}', Arn: { 'Fn::GetAtt': [functionOf('flow').id, 'Arn'] } })],
    });
    expect(functionOf('flush').properties.Environment.Variables.MILLRACE_FLOW_FUNCTION).toEqual({
      Ref: functionOf('flow').id,
    });
  });

  test('a schedule sends the compact function a sweep', () => {
    template.hasResourceProperties('AWS::Events::Rule', {
      Targets: [
        Match.objectLike({ Input: '{"kind":"sweep"}', Arn: { 'Fn::GetAtt': [functionOf('compact').id, 'Arn'] } }),
      ],
    });
  });
});

describe('the props', () => {
  test('data outlives the stack unless asked otherwise', () => {
    const disposable = synthesize({ removalPolicy: RemovalPolicy.DESTROY });
    for (const type of ['AWS::Kinesis::Stream', 'AWS::S3::Bucket', 'AWS::DynamoDB::Table']) {
      template.hasResource(type, { DeletionPolicy: 'RetainExceptOnCreate', UpdateReplacePolicy: 'Retain' });
      disposable.hasResource(type, { DeletionPolicy: 'Delete' });
    }
  });

  test.each([
    [{ lanes: 0 }, '"lanes" must be a whole number from 1 to 256, not 0'],
    [{ lanes: 2, shards: 3 }, '"shards" must be a whole number from 1 to the number of lanes (2), not 3'],
    [{ authorization: 'basic' }, '"authorization" must be "iam" or "none", not "basic"'],
  ])('%j is refused', (props, message) => {
    expect(() => synthesize(props as MillraceProps)).toThrow(message);
  });
});

test("the app synthesizes with no account, takes settings from its context, and passes the CDK's validation", () => {
  const outdir = newOutdir();
  const env = { CDK_OUTDIR: outdir, CDK_CONTEXT_JSON: JSON.stringify({ ...context, lanes: '4', shards: '2' }) };
  execFileSync(process.execPath, [join(build.root, 'dist/lib/app.js')], { env });
  const deployed = Template.fromString(readFileSync(join(outdir, 'Millrace.template.json'), 'utf8'));
  deployed.hasResourceProperties('AWS::Kinesis::Stream', { ShardCount: 2, RetentionPeriodHours: 168 });
  deployed.resourcePropertiesCountIs(
    'AWS::Lambda::Function',
    { Environment: { Variables: { MILLRACE_LANES: '4' } } },
    4,
  );
  expect(Object.keys(deployed.findOutputs('*'))).toEqual(['Url', 'Stream', 'Bucket', 'Table']);
  expect(JSON.parse(readFileSync(join(outdir, 'validation-report.json'), 'utf8')).pluginReports).toEqual([]);
});

test('the package gives TypeScript the types of its props', () => {
  writeFileSync(
    join(build.root, 'use.ts'),
    `import type { Stack } from 'aws-cdk-lib';
     import { Millrace } from 'millrace';
     export const url = (stack: Stack): string => new Millrace(stack, 'Good', { lanes: 2 }).url;
     // @ts-expect-error
     export const bad = (stack: Stack) => new Millrace(stack, 'Bad', { authorization: 'basic' });`,
  );
  const flags = ['--noEmit', '--strict', '--skipLibCheck', '--module', 'nodenext', 'use.ts'];
  expect(
    execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', ...flags], {
      cwd: build.root,
      encoding: 'utf8',
    }),
  ).toBe('');
});
