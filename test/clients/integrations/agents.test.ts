import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { parse } from 'yaml';
import { failure } from '../../../layers/engine/errors/error.ts';
import { createIngestApp } from '../../../layers/engine/http/ingest-app.ts';
import { startEngine } from '../../support/engine.ts';
import { errorOf } from '../../support/http-client.ts';
import { isInstalled } from '../../support/installed.ts';
import { ACCEPTED, EPOCH, exportOf, otlpReply, spanOf, toProtobuf } from '../../support/otlp.ts';
import { startPrometheus } from '../../support/prometheus.ts';
import { snappyPost, V1_HEADERS, writeV1 } from '../../support/remote-write.ts';
import { ADMIN, type Documented, login, startDocumented } from './snippets.ts';

let server: Documented;

beforeAll(async () => {
  server = await startDocumented();
});
afterAll(() => server.close());

test.skipIf(!isInstalled('prometheus'))('Prometheus writes and reads with its snippet', async () => {
  const longAgo = 1_700_000_000;
  const old = writeV1([{ labels: { __name__: 'before_prometheus' }, samples: [[longAgo * 1000, 7]] }]);
  await fetch(`${server.url}/v1/prometheus/write`, snappyPost(old, { ...V1_HEADERS, ...ADMIN }));
  const { username, password } = parse(server.snippet('remote_write')).remote_read[0].basic_auth;
  const prometheus = await startPrometheus({
    ...parse(server.snippet('remote_write')),
    scrape_configs: [
      {
        job_name: 'millrace',
        scrape_interval: '1s',
        basic_auth: { username, password },
        static_configs: [{ targets: [new URL(server.url).host] }],
      },
    ],
  });
  try {
    const scraped = () => server.run('SELECT job, max(greptime_value) FROM up GROUP BY job');
    await vi.waitFor(async () => expect(await scraped()).toEqual([['millrace', 1]]), {
      timeout: 90_000,
      interval: 500,
    });
    const reply = await fetch(`${prometheus.url}/api/v1/query?query=before_prometheus&time=${longAgo}`);
    expect((await reply.json()).data.result).toMatchObject([{ value: [longAgo, '7'] }]);
  } finally {
    await prometheus.close();
  }
});

describe("Telegraf's requests", () => {
  const AGENT = { 'user-agent': 'Telegraf/1.36.0 Go/1.25.0' };
  // Its `system` input gives the fields of one moment in three lines.
  const BATCH = `system,host=a load1=0.5,n_cpus=2i 1700000000000000000
system,host=a uptime=90i 1700000000000000000
system,host=a uptime_format=" 0:01" 1700000000000000000
disk,device=sda1,fstype=ext4,host=a,mode=rw,path=/ free=10i,used_percent=12 1700000000000000000
`;

  /** The snippets hold only strings and lists of them, which TOML and JSON spell alike. */
  const settingsOf = (output: string) =>
    Object.fromEntries(
      Array.from(server.snippet(`[[outputs.${output}]]`).matchAll(/(\w+) = (.*)/g), ([, key, value]) => [
        key,
        JSON.parse(value!),
      ]),
    );

  /** In gzip, and in chunks. */
  const write = (url: string, headers: object) =>
    fetch(url, {
      method: 'POST',
      headers: { ...AGENT, ...headers, 'content-type': 'text/plain; charset=utf-8', 'content-encoding': 'gzip' },
      body: new Blob([gzipSync(BATCH)]).stream(),
      duplex: 'half',
    });

  const query = (q: string, headers: object) =>
    fetch(`${settingsOf('influxdb').urls[0]}/query`, {
      method: 'POST',
      headers: { ...AGENT, ...headers },
      body: new URLSearchParams({ q }),
    });

  test('for InfluxDB 2 are stored', async () => {
    const { urls, token, organization, bucket } = settingsOf('influxdb_v2');
    const url = `${urls[0]}/api/v2/write?bucket=${bucket}&org=${organization}`;
    expect((await write(url, { authorization: `Token ${token}` })).status).toBe(204);
    expect(await server.run('SELECT host, load1, uptime, uptime_format FROM system')).toEqual([
      ['a', 0.5, 90, ' 0:01'],
    ]);
  });

  test('for InfluxDB 1 find their database as a write-only user, who cannot make another', async () => {
    const { urls, username, password, database } = settingsOf('influxdb');
    const agent = login(username, password);
    expect(await (await query(`CREATE DATABASE "${database}"`, agent)).json()).toEqual({
      results: [{ statement_id: 0 }],
    });
    expect((await write(`${urls[0]}/write?db=${database}`, agent)).status).toBe(204);
    expect((await query('CREATE DATABASE "more"', agent)).status).toBe(403);
    expect(await server.run("SHOW DATABASES LIKE 'more'")).toEqual([]);
  });

  test('for InfluxDB 1 learn that the default database is missing, create it, and are stored', async () => {
    const url = `${settingsOf('influxdb').urls[0]}/write?db=telegraf`;
    expect(await errorOf(await write(url, ADMIN))).toContain('database not found');
    for (const _start of [1, 2]) expect((await query('CREATE DATABASE "telegraf"', ADMIN)).status).toBe(200);
    expect((await write(url, ADMIN)).status).toBe(204);
    expect(await server.run('SELECT path, used_percent FROM telegraf.disk')).toEqual([['/', 12]]);
  });

  test.each([
    ['create database Bare;', 'Bare'],
    ['CREATE DATABASE "a \\"b\\"; \\\\c"', 'a "b"; \\c'],
  ])('%s names its database as InfluxQL does', async (statement, name) => {
    expect((await query(statement, ADMIN)).status).toBe(200);
    expect(await server.run('SHOW DATABASES')).toContainEqual([name]);
  });

  test.each(['', 'SHOW DATABASES', 'CREATE DATABASE a WITH DURATION 1d', 'CREATE DATABASE a; DROP DATABASE b'])(
    'other InfluxQL is refused: %s',
    async (statement) => {
      expect(await errorOf(await query(statement, ADMIN))).toContain('only CREATE DATABASE');
    },
  );

  test('for InfluxDB 1 get a status that is retried when the server is behind', async () => {
    const database = await startEngine();
    const writer = { write: () => Promise.reject(failure('RateLimited', 'Flush is behind')) };
    const app = createIngestApp({ ...database.engine, writer });
    const statusWith = async (headers: Record<string, string>) =>
      (await app.request('/v1/influxdb/write', { method: 'POST', body: BATCH, headers })).status;
    expect([await statusWith(AGENT), await statusWith({})]).toEqual([503, 429]);
    await database.close();
  });
});

const timeUnixNano = String(EPOCH);

test.each([
  ['metrics', { name: 'queue.size', gauge: { dataPoints: [{ timeUnixNano, asInt: 3 }] } }, 'queue_size'],
  ['logs', { timeUnixNano, body: { stringValue: 'started' } }, 'opentelemetry_logs'],
  ['traces', spanOf(1), 'opentelemetry_traces'],
] as const)("the Collector's %s, as protobuf in gzip, are stored", async (signal, item, table) => {
  const { service, exporters, extensions } = parse(server.snippet('otlp_http:'));
  const { endpoint, auth } = exporters[service.pipelines[signal].exporters[0]];
  const { username, password } = extensions[auth.authenticator].client_auth;
  const response = await fetch(`${endpoint}/v1/${signal}`, {
    method: 'POST',
    headers: { ...login(username, password), 'content-type': 'application/x-protobuf', 'content-encoding': 'gzip' },
    body: gzipSync(toProtobuf(signal, exportOf(signal, [item]))),
  });
  expect(await otlpReply(response)).toEqual(ACCEPTED);
  expect(await server.run(`SELECT count(*) FROM ${table}`)).toEqual([[1]]);
});
