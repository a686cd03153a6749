import { expect, test } from 'vitest';
import { awsSettingsFromEnvironment } from '../../layers/engine/platform/aws/platform.ts';

const required = { MILLRACE_STREAM: 's', MILLRACE_BUCKET: 'b', MILLRACE_TABLE: 't' };

test('the environment names the resources, and an empty value counts as unset', () => {
  expect(awsSettingsFromEnvironment({ ...required, MILLRACE_LANES: '4', MILLRACE_COMPACT_FUNCTION: '' })).toMatchObject(
    {
      stream: 's',
      bucket: 'b',
      table: 't',
      lanes: 4,
      compactFunction: undefined,
    },
  );
});

test("a service's own endpoint comes before the general one", () => {
  const env = { ...required, AWS_ENDPOINT_URL: 'http://127.0.0.1:1', AWS_ENDPOINT_URL_S3: 'http://127.0.0.1:2' };
  expect(awsSettingsFromEnvironment(env).endpoints).toMatchObject({
    kinesis: env.AWS_ENDPOINT_URL,
    s3: env.AWS_ENDPOINT_URL_S3,
  });
});

test('every missing or malformed variable is named', () => {
  expect(() => awsSettingsFromEnvironment({ MILLRACE_STREAM: 's', MILLRACE_TABLE: '', MILLRACE_LANES: '0' })).toThrow(
    'MILLRACE_BUCKET must name the S3 bucket; MILLRACE_TABLE must name the DynamoDB table; MILLRACE_LANES must be a whole number above 0',
  );
});
