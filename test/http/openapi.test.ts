import { readFileSync } from 'node:fs';
import { compileErrors, dereference, validate } from '@readme/openapi-parser';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { parse } from 'yaml';
import { PrometheusMetrics } from '../../bin/cli/prometheus-metrics.ts';
import { createApp } from '../../layers/engine/http/app.ts';
import { addConsoleRoutes } from '../../layers/engine/http/console-routes.ts';
import { needOf } from '../../layers/engine/http/guard/guard.ts';
import release from '../../package.json' with { type: 'json' };
import { startEngine } from '../support/engine.ts';
import { encodeRemote, snappyPost, writeV1 } from '../support/remote-write.ts';
import { type Server, startServer } from '../support/server.ts';
import { basic, PASSWORDS } from '../support/users.ts';

interface Described {
  readonly example?: unknown;
  readonly schema?: { readonly examples?: readonly unknown[]; readonly enum?: readonly string[] };
}

interface Parameter extends Described {
  readonly name: string;
  readonly in: string;
}

interface Operation {
  readonly route: string;
  readonly parameters: readonly Parameter[];
  readonly security?: readonly object[];
  readonly requestBody?: { readonly content: Record<string, Described> };
  readonly responses: Record<
    string,
    { readonly content?: Record<string, Described>; readonly headers?: Record<string, { required?: boolean }> }
  >;
}

const TEXT = readFileSync(new URL('../../docs/openapi.yaml', import.meta.url), 'utf8');
const ONE_FILE = { resolve: { external: false } };
const ajv = new Ajv2020({ strictTypes: false });

/** Beside other keywords, `$ref` adds its schema to them. The parser would let them replace its keywords instead. */
function withAllOf(_key: string, value: unknown): unknown {
  const { $ref, ...rest } = Object(value);
  return $ref && Object.keys(rest).length > 0 ? { allOf: [{ $ref }], ...rest } : value;
}

const api = await dereference(JSON.parse(JSON.stringify(parse(TEXT)), withAllOf), ONE_FILE);

/** In the description's order, in which examples are written before they are read. */
const operations: Operation[] = Object.entries(api.paths).flatMap(([path, { parameters = [], ...methods }]) =>
  Object.entries<Operation>(methods).map(([method, operation]) => ({
    ...operation,
    route: `${method.toUpperCase()} ${path}`,
    parameters: [...parameters, ...(operation.parameters ?? [])],
  })),
);
const isOpen = ({ security }: Operation) => security?.length === 0;
const operationAt = (route: string) => operations.find((operation) => operation.route === route)!;

test('the description is valid OpenAPI 3.1, of this release', async () => {
  const result = await validate(parse(TEXT), ONE_FILE);
  expect(result.valid || compileErrors(result)).toBe(true);
  expect([result.warnings, api.info.version]).toEqual([[], release.version]);
});

test("it has exactly the server's routes, and says which need no login", async () => {
  const database = await startEngine();
  const app = createApp(database.engine);
  addConsoleRoutes(app, new URL(import.meta.url));
  new PrometheusMetrics().serveFrom(app);
  await database.close();
  const served = app.routes
    .filter(({ handler }) => needOf(handler))
    .map(({ method, path, handler }) => [
      `${method} ${path.replace(/:(\w+)(\{.*?\})?/g, '{$1}')}`,
      needOf(handler) === 'nothing',
    ]);
  expect(Object.fromEntries(operations.map((one) => [one.route, isOpen(one)]))).toEqual(Object.fromEntries(served));
});

describe('a real server', () => {
  let server: Server;
  /** Values that only an earlier reply can give, by the parameter's name. */
  const learned: Record<string, unknown> = {};

  const BINARY_BODIES: Record<string, RequestInit['body']> = {
    'POST /v1/prometheus/write': snappyPost(writeV1([{ labels: { __name__: 'up' }, samples: [[0, 1]] }])).body,
    'POST /v1/prometheus/read': snappyPost(
      encodeRemote('ReadRequest', { queries: [{ end: 1, matchers: [{ name: '__name__', value: 'up' }] }] }),
    ).body,
  };

  beforeAll(async () => {
    server = await startServer({ flags: ['--user-provider', `static_user_provider:cmd:admin=${PASSWORDS.admin}`] });
  });
  afterAll(() => server.close());

  function expectToFit(value: unknown, schema: object = {}): void {
    expect(ajv.validate(schema, value) || `${ajv.errorsText()} in ${JSON.stringify(value)}`).toBe(true);
  }

  function exampleOf({ example, schema }: Described): unknown {
    const value = example ?? schema?.examples?.[0];
    if (value !== undefined) expectToFit(value, schema);
    return value;
  }

  const formOf = (fields: object) =>
    new URLSearchParams(Object.entries(fields).flatMap(([name, value]) => [value].flat().map((one) => [name, one])));

  function bodiesOf({ route, requestBody }: Operation): [type?: string, body?: RequestInit['body']][] {
    if (!requestBody) return [[]];
    if (BINARY_BODIES[route]) return [['application/x-protobuf', BINARY_BODIES[route]]];
    return Object.entries(requestBody.content).flatMap(([type, media]) => {
      const value = exampleOf(media);
      if (value === undefined) return [];
      if (type.endsWith('urlencoded')) return [[type, formOf(value as object)]];
      return [[type, typeof value === 'string' ? value : JSON.stringify(value)]];
    });
  }

  /** Sends each example of `operation`, and holds each reply to what is described for its status. */
  async function send(operation: Operation, moreHeaders: object = basic('admin'), moreQuery: object = {}) {
    const [method, template] = operation.route.split(' ');
    const given = { path: {}, query: {}, header: {} };
    for (const parameter of operation.parameters) {
      const value = exampleOf(parameter) ?? learned[parameter.name];
      if (value === undefined) continue;
      Object.assign(given[parameter.in], typeof value === 'object' ? value : { [parameter.name]: value });
    }
    const path = template!.replace(/\{(\w+)\}/g, (_, name) => given.path[name]);
    const replies = [];
    for (const [type, body] of bodiesOf(operation)) {
      const headers = { ...given.header, ...(type && { 'content-type': type }), ...moreHeaders };
      const url = `${server.url}${path}?${formOf({ ...given.query, ...moreQuery })}`;
      replies.push(await checked(operation, await fetch(url, { method, headers, body, redirect: 'manual' })));
    }
    expect(replies.length, 'examples').toBeGreaterThan(0);
    return replies;
  }

  async function checked({ responses }: Operation, response: Response) {
    const { status } = response;
    const described = responses[status] ?? (status >= 400 ? responses.default : undefined);
    const text = await response.text();
    expect(described, `${status} ${text}`).toBeDefined();
    for (const [name, { required }] of Object.entries(described!.headers ?? {}))
      if (required) expect([...response.headers.keys()]).toContain(name.toLowerCase());
    if (!described!.content) return { status, text };
    const type = response.headers.get('content-type')!.split(';')[0]!;
    expect(Object.keys(described!.content)).toContain(type);
    const json = type.includes('json') ? JSON.parse(text) : undefined;
    expectToFit(json, described!.content[type]!.schema);
    return { status, text, json };
  }

  test.each(operations)('answers the examples of $route as described', async (operation) => {
    if (operation.route.endsWith('{file}')) {
      await vi.waitUntil(async () => (await send(operation))[0]!.status === 200, { timeout: 60_000, interval: 200 });
    }
    for (const { status, text, json } of await send(operation)) {
      expect(status, text).toBeLessThan(400);
      if (json?.pipelines) learned.version = operation.route.startsWith('DELETE') ? undefined : json.version;
      if (json?.QueryExecutionId) learned.file = `${json.QueryExecutionId}.csv`;
      // An empty list would fit any schema.
      if (/query$|range$|series$|labels$|values$|jaeger(?!.*dependencies)/.test(operation.route) && json?.data)
        expect(json.data.result ?? json.data).not.toEqual([]);
    }
  });

  test.each(operations.filter((one) => !isOpen(one)))('refuses a stranger at $route as described', async (one) => {
    for (const { status } of await send(one, {})) expect(status).toBe(401);
  });

  const withDatabase = operations.filter(
    ({ route, parameters }) => parameters.some(({ name }) => name === 'db') && !route.endsWith('format_query'),
  );

  test.each(withDatabase)('refuses a missing database at $route as described', async (operation) => {
    for (const { text } of await send(operation, basic('admin'), { db: 'missing', bucket: 'missing' }))
      expect(text).toContain('There is no database');
  });

  test.each<string>(api.components.schemas.FormatForm.properties.format.enum)('gives the format %s', async (format) => {
    for (const route of ['GET /v1/sql', 'POST /v1/promql'])
      expect(await send(operationAt(route), basic('admin'), { format })).toMatchObject([{ status: 200 }]);
  });

  test("has exactly the listed operations of Athena's", async () => {
    const athena = operationAt('POST /v1/athena');
    const [reply] = await send(athena, { ...basic('admin'), 'X-Amz-Target': 'other' });
    const served = reply!.json.Message.split('one of ')[1].split(', ');
    expect(served.map((name) => `AmazonAthena.${name}`).sort()).toEqual(athena.parameters[0]!.schema!.enum!.toSorted());
  });
});
