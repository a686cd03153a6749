import { randomBytes } from 'node:crypto';
import type { APIGatewayProxyEventV2 } from 'aws-lambda';
import { expect, test } from 'vitest';
import { requestOf, resultOf } from '../../lambdas/runtime/api-gateway.ts';

function request(method: string, event: Partial<APIGatewayProxyEventV2>): Request {
  const whole = {
    rawPath: '/v1/sql',
    rawQueryString: '',
    headers: {},
    requestContext: { domainName: 'api.test', http: { method } },
    ...event,
  };
  return requestOf(whole as APIGatewayProxyEventV2, new AbortController().signal);
}

test('a body in base64 arrives as its bytes, and any other as UTF-8', async () => {
  const data = randomBytes(100);
  const binary = request('POST', { body: data.toString('base64'), isBase64Encoded: true });
  expect(Buffer.from(await binary.arrayBuffer())).toEqual(data);
  const text = request('POST', { body: 'Tromsø', isBase64Encoded: false });
  expect([await text.text(), text.headers.get('content-length')]).toEqual(['Tromsø', '7']);
});

test('the query comes from the raw string', () => {
  const { url } = request('GET', {
    rawQueryString: 'm=a,b&m=c%2Bd+e#f',
    queryStringParameters: { m: 'a,b,c+d e#f' },
    body: 'ignored',
  });
  expect(new URL(url).searchParams.getAll('m')).toEqual(['a,b', 'c+d e#f']);
});

test('a header that is not ASCII keeps its UTF-8 bytes', () => {
  const { headers } = request('GET', { headers: { 'x-greptime-db-name': '指标' } });
  expect(Buffer.from(headers.get('x-greptime-db-name')!, 'latin1').toString()).toBe('指标');
});

test.each([
  ['text', Buffer.from('\ufeffblå'), false],
  ['text that fits only as it is', Buffer.alloc(6_000_000, 'a'), false],
  ['text that fits only in base64', Buffer.alloc(4_000_000, '"'), true],
  ['binary', Buffer.from([0xff, 0, 0xfe]), true],
])('a reply of %s keeps its bytes', async (_, body, isBase64Encoded) => {
  const result = await resultOf(new Response(body, { status: 201, headers: { 'x-a': 'b' } }));
  expect({ ...result, body: '' }).toEqual({ statusCode: 201, headers: { 'x-a': 'b' }, isBase64Encoded, body: '' });
  expect(Buffer.from(result.body, isBase64Encoded ? 'base64' : 'utf8').equals(body)).toBe(true);
});

test('a reply that encoding takes past the limit is refused', async () => {
  const result = await resultOf(new Response(Buffer.alloc(5_000_000, 0xff)));
  expect([result.statusCode, result.body]).toEqual([400, expect.stringContaining("over Lambda's limit of 6 MB")]);
});

test('an endless reply is cancelled once it passes the limit', async () => {
  let cancelled = false;
  const endless = new ReadableStream({
    pull: (controller) => controller.enqueue(Buffer.alloc(1_000_000, 'a')),
    cancel() {
      cancelled = true;
    },
  });
  expect([(await resultOf(new Response(endless))).statusCode, cancelled]).toEqual([400, true]);
});
