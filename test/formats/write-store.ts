/**
 * Writes the small store that stands for today's formats, with what it answers, as `stores/format-<N>.zip`.
 * Run it once each time the folder's format is raised: node scripts/run-typescript.js test/formats/write-store.ts
 */
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { zipSync } from 'fflate';
import { openLocalPlatform } from '../../layers/engine/platform/local/platform.ts';
import { exportOf, otlpPost, spanOf } from '../support/otlp.ts';
import { STALE, snappyPost, writeV1 } from '../support/remote-write.ts';
import { overriding } from '../support/storage.ts';
import { type Answers, readStore } from './archive.ts';
import { databaseOn } from './database.ts';
import { QUESTIONS } from './questions.ts';

const T0 = 1_700_000_000_000;
const PIPELINE = `version: 2
processors:
  - dissect:
      field: message
      pattern: '%{time} %{status} %{path}'
  - epoch:
      field: time
      resolution: millisecond
transform:
  - field: time
    type: time
    index: timestamp
  - field: status
    type: int32
`;

const dataHome = await mkdtemp(join(tmpdir(), 'millrace-store-'));
let now = Date.UTC(2025, 0, 1);
const clock = { now: () => now++, sleep: async () => undefined };
const local = await openLocalPlatform({ dataHome, clock, lanes: 2, log: { info() {}, error() {} } });
// Low limits give a small store a large record's payload and a large entry's object.
const wal = overriding(local.wal, { inlineBytes: 4096 });
const journal = overriding(local.journal, { maxEntryBytes: 4096 });
const database = databaseOn({ ...local, wal, journal });
const { engine, sql, post, request } = database;

const readings = (from: number, count: number) =>
  `INSERT INTO readings (ts, site, sensor, celsius, note) VALUES ${Array.from({ length: count }, (_, i) => from + i)
    .map((n) => `(${T0 + n * 7000}, 'site${n % 3}', 'sensor${n % 40}', ${n / 4}, 'reading word${n} is fine')`)
    .join()}`;
const everyType = (n: number) => `INSERT INTO every_type VALUES
  (${BigInt(T0) * 1_000_000n + BigInt(n)}, 'größe ${n} 値', true, -128, -32768, -2147483648, -9223372036854775807,
   255, 65535, 4294967295, 18446744073709551615, 1.5, 0.1, '12345678901234567890.12345', '2024-02-29',
   '2024-02-29 12:00:00.123456', 'bytes', parse_json('{"a":[1,null,"x"]}'));
  INSERT INTO every_type (ts, s) VALUES (${n}, 'nulls')`;
const samples = (step: number, value: number | bigint = step * 10) => {
  const series = ['api', 'web'].map((job) => ({
    labels: { __name__: 'requests_total', job },
    samples: [[T0 + step * 15_000, value] as const],
  }));
  const metadata = [{ type: 1, family: 'requests_total', help: 'Requests served' }];
  return request('/v1/prometheus/write', snappyPost(writeV1(series, metadata)));
};
const accessLog = (n: number) =>
  post('/v1/ingest?table=access&pipeline_name=access', `${T0 + n} ${200 + n} /page/${n}`, {
    'content-type': 'text/plain',
  });
const keyedWrite = () =>
  post('/v1/influxdb/write?precision=ms', `events,kind=keyed n=1i ${T0}`, { 'idempotency-key': 'once' });
const flushAll = async () => {
  for (const lane of [0, 1]) await engine.runJob({ kind: 'flush', lane });
};
const flushFlows = async () => {
  for (const [name] of await sql('SHOW FLOWS')) await sql(`ADMIN FLUSH_FLOW('${name}')`);
};

await sql(`
  CREATE TABLE readings (ts TIMESTAMP(3) TIME INDEX, site STRING INVERTED INDEX, sensor STRING SKIPPING INDEX,
    celsius DOUBLE, note STRING FULLTEXT INDEX, PRIMARY KEY (site, sensor)) WITH (ttl = '500years');
  CREATE TABLE every_type (ts TIMESTAMP(9) TIME INDEX, s STRING PRIMARY KEY, b BOOLEAN, i8 TINYINT, i16 SMALLINT,
    i32 INT, i64 BIGINT, u8 TINYINT UNSIGNED, u16 SMALLINT UNSIGNED, u32 INT UNSIGNED, u64 BIGINT UNSIGNED, f32 FLOAT,
    f64 DOUBLE, dec DECIMAL(30, 5), day DATE, at TIMESTAMP(6), bin VARBINARY, doc JSON);
  CREATE TABLE patched (ts TIMESTAMP TIME INDEX, k STRING PRIMARY KEY, a INT, b INT) WITH (merge_mode = 'last_non_null');
  CREATE TABLE events (kind STRING PRIMARY KEY, n BIGINT, greptime_timestamp TIMESTAMP(9) TIME INDEX)
    WITH (append_mode = 'true');
  CREATE TABLE trips (ts TIMESTAMP TIME INDEX, city STRING PRIMARY KEY, km DOUBLE)
    PARTITION ON COLUMNS (city) (city < 'm', city >= 'm') WITH (spread = 'partitions');
  CREATE TABLE hashed (ts TIMESTAMP TIME INDEX, k STRING PRIMARY KEY, v INT) WITH (spread = 'hash');
  CREATE TABLE clicks (ts TIMESTAMP TIME INDEX, page STRING PRIMARY KEY, visitor BIGINT, millis DOUBLE)
    WITH (ttl = 'instant');
  CREATE TABLE emptied (ts TIMESTAMP TIME INDEX, v INT);
  CREATE TABLE dropped (ts TIMESTAMP TIME INDEX, v INT);
  CREATE DATABASE other;
  CREATE TABLE other.before_renaming (ts TIMESTAMP TIME INDEX, retyped INT, gone STRING);
  CREATE VIEW warm AS SELECT site, count(*) AS n FROM readings WHERE celsius > 20 GROUP BY site;
  CREATE FLOW folded SINK TO folded AS SELECT site, date_bin('10 minutes', ts) AS slot, count(*) AS n,
    avg(celsius) AS mean, max(celsius) AS high, count(DISTINCT sensor) AS sensors FROM readings GROUP BY site, slot;
  CREATE FLOW recomputed SINK TO recomputed AS SELECT site, date_bin('10 minutes', ts) AS slot,
    median(celsius) AS middle FROM readings GROUP BY site, slot;
  CREATE FLOW rowwise SINK TO rowwise AS SELECT site, sensor, ts, celsius FROM readings WHERE sensor = 'sensor7';
  CREATE FLOW sketched SINK TO sketched AS SELECT page, date_bin('1 hour', ts) AS slot, count(*) AS n,
    avg(millis) AS mean, hll(visitor) AS visitors, uddsketch_state(128, 0.01, millis) AS latency
    FROM clicks GROUP BY page, slot`);
await post('/v1/pipelines/access', PIPELINE);

// Rows that end up in compacted files.
await sql(`${readings(0, 120)}; ${everyType(1)};
  INSERT INTO patched (ts, k, a) VALUES (1, 'x', 1), (1, 'y', 2);
  INSERT INTO trips VALUES (1, 'bern', 1), (1, 'oslo', 2);
  INSERT INTO hashed VALUES (1, 'a', 1), (1, 'b', 1), (1, 'c', 1), (1, 'd', 1), (1, 'e', 1), (1, 'f', 1);
  INSERT INTO clicks VALUES (${T0}, '/', 1, 10), (${T0 + 1}, '/', 2, 30);
  INSERT INTO emptied VALUES (1, 1); INSERT INTO dropped VALUES (1, 1);
  INSERT INTO other.before_renaming VALUES (1, 7, 'gone')`);
await samples(0);
await accessLog(0);
await flushFlows();
await sql(`${readings(120, 20)}; ${everyType(2)}; DELETE FROM readings WHERE sensor = 'sensor3'`);
await samples(1);
// Enough entries for a snapshot of each journal.
for (let n = 0; n < 260; n++) {
  await sql(`COMMENT ON TABLE emptied IS 'comment ${n}'`);
  await post('/v1/influxdb/write?precision=ms', `events,kind=counted n=${n}i ${T0}`);
  await flushAll();
}
await flushFlows();
for (const table of ['readings', 'every_type', 'events', 'requests_total', 'folded', 'patched']) {
  await sql(`ADMIN compact_table('${table}')`);
}
await engine.runJob({ kind: 'sweep' });

// Rows in packed files, which overwrite and delete compacted ones, and which some flows have yet to read.
await sql(`
  ALTER TABLE other.before_renaming MODIFY COLUMN retyped STRING, DROP COLUMN gone, ADD COLUMN added INT DEFAULT 5;
  ALTER TABLE other.before_renaming RENAME altered;
  DROP TABLE dropped;
  DELETE FROM readings WHERE sensor = 'sensor5';
  ${readings(140, 20)}; ${everyType(3)};
  INSERT INTO readings VALUES (${T0}, 'site0', 'sensor0', 99, 'overwritten');
  INSERT INTO patched (ts, k, b) VALUES (1, 'x', 10);
  INSERT INTO other.altered VALUES (2, 'text', 6);
  INSERT INTO clicks VALUES (${T0 + 2}, '/', 2, 50)`);
await samples(2);
await accessLog(1);
await keyedWrite();
await request('/v1/otlp/v1/traces', otlpPost('traces', 'protobuf', exportOf('traces', [spanOf(1, { user: 'ada' })])));
await local.wal.append(0, Buffer.from('not a record'));
await flushAll();
await sql("ADMIN FLUSH_FLOW('folded')");

// Records that stay in the WAL. The delete goes first, because it reads, and a read flushes.
await sql(`
  DELETE FROM readings WHERE sensor = 'sensor9';
  ${readings(160, 100)}; ${everyType(4)};
  INSERT INTO patched (ts, k, b) VALUES (1, 'y', 20);
  INSERT INTO trips VALUES (1, 'bern', 3), (2, 'rome', 4);
  INSERT INTO clicks VALUES (${T0 + 3}, '/', 3, 70);
  TRUNCATE emptied; INSERT INTO emptied VALUES (2, 2)`);
await samples(3);
await samples(4, STALE);
await accessLog(2);
await keyedWrite();

const { lock: _, ...all } = await readStore(dataHome);
const files = Object.fromEntries(Object.entries(all).filter(([name]) => !name.startsWith('scratch/')));
await flushFlows();
const answers: Answers = {};
for (const question of QUESTIONS) answers[question] = await database.ask(question);
await database.close();
await rm(dataHome, { recursive: true });

const archive = zipSync({ ...files, 'answers.json': Buffer.from(JSON.stringify(answers)) }, { level: 9 });
// A released store is never written again.
const format = Number(Buffer.from(files['millrace-format']).toString());
await writeFile(`test/formats/stores/format-${format}.zip`, archive, { flag: 'wx' });
