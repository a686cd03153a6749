import { afterAll, beforeAll, expect, test } from 'vitest';
import { type LogServer, NDJSON, startLogServer } from '../support/logs.ts';

let server: LogServer;
beforeAll(async () => {
  server = await startLogServer();
});
afterAll(() => server.close());

const bulk = (path: string, lines: unknown[], query = {}) =>
  server.send('POST', `/v1/elasticsearch${path}/_bulk`, lines.map((line) => `${JSON.stringify(line)}\n`).join(''), {
    query,
    headers: NDJSON,
  });

test("a document goes to its action's index, or else to the path's", async () => {
  const reply = await bulk('/app-2025.01', [
    { create: { _id: 7 } },
    { n: 1 },
    { index: { _index: 'other' } },
    { n: 2 },
  ]);
  expect(reply.json).toEqual({
    took: expect.any(Number),
    errors: false,
    items: [
      { create: { _index: 'app-2025.01', _id: '7', status: 201, result: 'created' } },
      { index: { _index: 'other', status: 201, result: 'created' } },
    ],
  });
  expect([await server.sql('SELECT n FROM "app-2025.01"'), await server.sql('SELECT n FROM other')]).toEqual([
    [[1n]],
    [[2n]],
  ]);
});

test('a document that fails costs no other, and its item says why', async () => {
  const create = { create: {} };
  const lines = [
    create,
    { n: 1 },
    create,
    { n: 'x' },
    { delete: { _id: 1 } },
    { update: {} },
    { doc: {} },
    create,
    { n: 3 },
  ];
  const failed = (reason: RegExp) => ({ status: 400, error: { reason: expect.stringMatching(reason) } });
  expect((await bulk('/partly', lines)).json).toMatchObject({
    errors: true,
    items: [
      { create: { status: 201 } },
      { create: failed(/^Line 4: .*"n".*Int64.*String/) },
      { delete: failed(/not supported/) },
      { update: failed(/not supported/) },
      { create: { status: 201 } },
    ],
  });
  expect(await server.sql('SELECT n FROM partly ORDER BY n')).toEqual([[1n], [3n]]);
});

test('msg_field and a pipeline apply to each document', async () => {
  await server.upload('shout', 'processors: [letter: {field: level, method: upper}]');
  await bulk('/wrapped', [{ create: {} }, { message: '{"level":"warn"}' }], {
    msg_field: 'message',
    pipeline_name: 'shout',
  });
  expect(await server.sql('SELECT level FROM wrapped')).toEqual([['WARN']]);
});

test.each([
  [[{ n: 1 }], 'Line 1: expected an action'],
  [[{ create: {} }, { n: 1 }], 'Line 1: the action needs an "_index"'],
  [[{ create: { _index: 'a' } }], 'Line 1: the create action has no document'],
])('the actions %j spoil the request', async (lines, reason) => {
  expect((await bulk('', lines)).json).toMatchObject({
    status: 400,
    error: { reason: expect.stringContaining(reason) },
  });
});

test.each(['', '/', '/_license'])('the reply to GET %j names the product that clients check for', async (path) => {
  const { status, headers } = await server.send('GET', `/v1/elasticsearch${path}`);
  expect([status, headers.get('x-elastic-product')]).toEqual([200, 'Elasticsearch']);
});

test('an index that cannot be written to costs no other', async () => {
  await server.sql('CREATE VIEW seen AS SELECT 1 AS n');
  const reply = await bulk('/beside', [{ create: { _index: 'seen' } }, { n: 1 }, { create: {} }, { n: 2 }]);
  expect(reply.json.items).toMatchObject([
    { create: { status: 400, error: { reason: 'Line 2: "seen" is a view; write to a table' } } },
    { create: { status: 201 } },
  ]);
  expect(await server.sql('SELECT n FROM beside')).toEqual([[2n]]);
  expect((await bulk('/seen', [{ create: {} }, { n: 1 }])).status).toBe(400);
});
