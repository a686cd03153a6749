import { readFile, rm } from 'node:fs/promises';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { snappyPost, writeV1 } from '../support/remote-write.ts';
import { type Answers, releasedStore, releases, type StoreFiles, writeStore } from './archive.ts';
import { openDatabase } from './database.ts';

test('there is a store of the format that is written today', async () => {
  const dataHome = await writeStore({});
  await (await openDatabase(dataHome)).close();
  expect(releases()).toContain(`format-${Number(await readFile(`${dataHome}/millrace-format`, 'utf8'))}`);
  await rm(dataHome, { recursive: true });
});

// The tests go on from each other, as the store's owner would after an upgrade.
describe.each(releases())('the store %s', (release) => {
  let files: StoreFiles;
  let answers: Answers;
  let dataHome: string;
  let database: Awaited<ReturnType<typeof openDatabase>>;

  beforeAll(async () => {
    ({ files, answers } = await releasedStore(release));
    dataHome = await writeStore(files);
    database = await openDatabase(dataHome, { lanes: 2 });
  });

  afterAll(async () => {
    await database.close();
    await rm(dataHome, { recursive: true });
  });

  async function flushFlows() {
    for (const [name] of await database.sql('SHOW FLOWS')) await database.sql(`ADMIN FLUSH_FLOW('${name}')`);
  }

  async function expectItsAnswers() {
    for (const [question, answer] of Object.entries(answers)) {
      expect(await database.ask(question), question).toEqual(answer);
    }
    expect(database.errors).toEqual([]);
  }

  test('holds every kind of file', () => {
    const kinds = Object.keys(files).map((name) => name.replace(/^((?:objects\/)?[a-z-]+)\/.*\./, '$1 '));
    expect(new Set(kinds)).toEqual(
      new Set([
        ...['millrace-format', 'wal log', 'journal log', 'objects/journal snapshot', 'objects/journal entry'],
        ...['objects/data pack', 'objects/data parquet', 'objects/data index'],
        ...['objects/payloads record', 'objects/set-aside record'],
      ]),
    );
  });

  test('gives the answers that it gave then, its unflushed records included', async () => {
    await flushFlows();
    await expectItsAnswers();
  });

  test('gives them again once it is compacted, collected and reopened', async () => {
    const tables = "SELECT table_schema, table_name FROM information_schema.tables WHERE table_type = 'BASE TABLE'";
    for (const name of await database.sql(tables)) await database.sql(`ADMIN compact_table('${name.join('.')}')`);
    await database.engine.runJob({ kind: 'sweep' });
    expect(database.errors).toEqual([]);
    await database.close();
    database = await openDatabase(dataHome, { lanes: 2 });
    await expectItsAnswers();
  });

  test("folds new rows into its flows' state, which alone knows the rows of an instant table", async () => {
    await database.sql(`INSERT INTO clicks VALUES (1700000000004, '/', 1, 90), (1700000000005, '/', 4, 110);
      INSERT INTO readings VALUES (1700000000001, 'site0', 'sensor0', 1, 'new')`);
    await flushFlows();
    expect(await database.sql('SELECT n, mean, hll_count(visitors) FROM sketched')).toEqual([[6, 60, 4]]);
    expect(await database.sql('SELECT site, slot, n, mean, high, sensors FROM folded ORDER BY 1, 2')).toEqual(
      await database.sql(`SELECT site, date_bin('10 minutes', ts) AS slot, count(*), avg(celsius), max(celsius),
        count(DISTINCT sensor) FROM readings GROUP BY site, slot ORDER BY 1, 2`),
    );
  });

  test('sends a key to the lane and the series that it had, so that a new row replaces the old', async () => {
    await database.sql('INSERT INTO hashed SELECT ts, k, 2 FROM hashed');
    expect(await database.sql('SELECT count(*), sum(v) FROM hashed')).toEqual([[6, 12]]);
    const series = { labels: { __name__: 'requests_total', job: 'api' }, samples: [[1_700_000_000_000, 7] as const] };
    await database.request('/v1/prometheus/write', snappyPost(writeV1([series])));
    await database.sql("ADMIN compact_table('requests_total')");
    expect(
      await database.sql(
        'SELECT job, greptime_value FROM requests_total WHERE greptime_timestamp = 1700000000000 ORDER BY 1',
      ),
    ).toEqual([
      ['api', 7],
      ['web', 0],
    ]);
  });

  test('runs its pipeline', async () => {
    await database.post('/v1/ingest?table=access&pipeline_name=access', '5 404 /new', { 'content-type': 'text/plain' });
    expect(await database.sql("SELECT status FROM access WHERE path = '/new'")).toEqual([[404]]);
  });
});
