import { expect, test } from 'vitest';
import { MINUTE, perMinute, source, useDatabase } from './database.ts';

const { sql, status, settle, totals, clock, nextMinute } = await useDatabase();
const storedRows = async () =>
  (await sql("SELECT table_rows FROM information_schema.tables WHERE table_name = 't'"))[0][0];

test("rows that pass the source's TTL never shrink the sink, and a late row is added to it", async () => {
  const start = nextMinute();
  await sql(`${source("WITH (ttl = '5m')")}; CREATE FLOW f SINK TO sink AS ${perMinute}`);
  await sql(`INSERT INTO t VALUES ('a', ${start}, 1), ('b', ${start + 30_000}, 2)`);
  expect(await totals()).toEqual([3]);
  clock.advance(5 * MINUTE + 1);
  // Half of the window is gone, so this overwrite cannot be worked in.
  await sql(`INSERT INTO t VALUES ('b', ${start + 30_000}, 100)`);
  expect([await totals(), await status('f', 'changes_skipped')]).toEqual([[3], { changes_skipped: 1 }]);
  clock.advance(60 * MINUTE);
  await sql(`INSERT INTO t VALUES ('c', ${start + 1}, 4); ADMIN COMPACT_TABLE('t')`);
  expect([await totals(), await sql('SELECT * FROM t')]).toEqual([[7], []]);
  await settle({ kind: 'sweep' });
  expect(await storedRows()).toBe(0n);
});

test('a late row does not shrink what an earlier flow wrote', async () => {
  const start = nextMinute();
  await sql(
    `${source("WITH (ttl = '5m')")}; CREATE FLOW f SINK TO sink AS ${perMinute}; INSERT INTO t VALUES ('a', ${start}, 9)`,
  );
  await totals();
  clock.advance(60 * MINUTE);
  await sql(`CREATE OR REPLACE FLOW f SINK TO sink AS ${perMinute}; INSERT INTO t VALUES ('b', ${start}, 1)`);
  expect(await totals()).toEqual([9]);
});

test('after EXPIRE AFTER a window takes no change, and its state is removed', async () => {
  const start = nextMinute();
  await sql(`${source()}; CREATE FLOW f SINK TO sink EXPIRE AFTER INTERVAL '10 minutes' AS ${perMinute}`);
  await sql(`INSERT INTO t VALUES ('a', ${start}, 1)`);
  await totals();
  clock.advance(10 * MINUTE + 59_000);
  await settle({ kind: 'sweep' });
  await sql(`INSERT INTO t VALUES ('b', ${start}, 2)`);
  expect(await totals()).toEqual([3]);
  clock.advance(10 * MINUTE);
  await sql(`INSERT INTO t VALUES ('c', ${start}, 4)`);
  expect(await totals()).toEqual([3]);
  await settle({ kind: 'sweep' });
  expect(await status('f', 'state_size', 'changes_skipped')).toEqual({ state_size: 0, changes_skipped: 1 });
});

test("rows with ttl = 'instant' are kept until every flow has read them", async () => {
  await sql(`${source("WITH (ttl = 'instant')")}; CREATE FLOW f SINK TO sink AS ${perMinute}`);
  await sql('CREATE FLOW copy SINK TO copied AS SELECT * FROM t');
  for (const v of [1, 2])
    await sql(`INSERT INTO t VALUES ('a', ${v}, ${v}); ADMIN FLUSH_FLOW('f'); ADMIN COMPACT_TABLE('t')`);
  await settle({ kind: 'flows' });
  expect([await totals(), await sql('SELECT v FROM copied ORDER BY v')]).toEqual([[3], [[1], [2]]]);
  await settle({ kind: 'sweep' });
  expect(await storedRows()).toBe(0n);
});

test("rows that pass the TTL of a join's other table do not shrink the sink either", async () => {
  const start = nextMinute();
  await sql(`${source()}; CREATE TABLE u (host STRING PRIMARY KEY, ts TIMESTAMP(9) TIME INDEX) WITH (ttl = '5m');
    CREATE FLOW f SINK TO sink AS SELECT date_bin('1 minute', t.ts) AS w, sum(v) AS total
      FROM t JOIN u ON t.host = u.host GROUP BY w`);
  const write = (host, time, v) =>
    sql(`INSERT INTO t VALUES ('${host}', ${time}, ${v}); INSERT INTO u VALUES ('${host}', ${time}000000)`);
  await write('a', start, 1);
  expect(await totals()).toEqual([1]);
  clock.advance(60 * MINUTE);
  await write('b', clock.now(), 2);
  expect(await totals()).toEqual([1, 2]);
});

test("a deferred flow gets the first rows of a source with ttl = 'instant', however soon they are compacted", async () => {
  await sql(`CREATE FLOW f SINK TO sink WITH (defer_on_missing_source = true) AS ${perMinute}`);
  await sql(`${source("WITH (ttl = 'instant')")}; INSERT INTO t VALUES ('a', 1, 4); ADMIN COMPACT_TABLE('t')`);
  expect(await totals()).toEqual([4]);
});
