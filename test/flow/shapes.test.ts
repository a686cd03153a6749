import { expect, test } from 'vitest';
import { MINUTE, perMinute, source, useDatabase } from './database.ts';
import { expectSameRows } from './process.ts';

const { sql, totals, clock, nextMinute } = await useDatabase();
const minute = "date_bin('1 minute', ts)";
const grouped = `SELECT host, ${minute} AS w, sum(v) AS total FROM t GROUP BY host, w`;

async function expectSinkToFollow(query, ...changes) {
  await sql(`${source()}; CREATE FLOW f SINK TO sink AS ${query}`);
  for (const change of [
    "INSERT INTO t VALUES ('a', 1000, 1), ('b', 1000, 2), ('a', 61000, 4), ('c', 200000, 3)",
    ...changes,
    "INSERT INTO t (host, ts, v) VALUES ('a', 2000, 8), ('c', 130000, 5)",
    "DELETE FROM t WHERE host = 'b' OR ts = 61000; ADMIN COMPACT_TABLE('t')",
  ]) {
    await sql(`${change}; ADMIN FLUSH_FLOW('f')`);
    const names = (await sql('DESC sink'))
      .map(([name]) => name)
      .filter((name) => !['update_at', 'note'].includes(name));
    expectSameRows(await sql(`SELECT ${names.join()} FROM sink`), await sql(query), change);
  }
}

test.each([
  ['ALTER TABLE t MODIFY COLUMN v DOUBLE', grouped],
  ['ALTER TABLE t DROP COLUMN v; ALTER TABLE t ADD COLUMN v INT', grouped],
  ['ALTER TABLE t ADD COLUMN zone STRING PRIMARY KEY', 'SELECT * FROM t'],
  ['ALTER TABLE sink ADD COLUMN note STRING PRIMARY KEY', 'SELECT * FROM t'],
])('a sink still equals its query after %s', (change, query) => expectSinkToFollow(query, change));

test('the branches of a UNION ALL that numbers tell apart each keep their rows', () =>
  expectSinkToFollow(
    `SELECT 1 AS kind, ${minute} AS w, sum(v) AS x FROM t GROUP BY w
     UNION ALL SELECT 2, ${minute} AS w, max(v) FROM t GROUP BY w`,
  ));

test('a window whose rows have expired keeps its state when a column is widened', async () => {
  const start = nextMinute();
  await sql(`${source("WITH (ttl = '5m')")}; CREATE FLOW f SINK TO sink AS ${perMinute}`);
  await sql(`INSERT INTO t VALUES ('a', ${start}, 1)`);
  await totals();
  clock.advance(60 * MINUTE);
  await sql(`ALTER TABLE t MODIFY COLUMN v DOUBLE; INSERT INTO t VALUES ('b', ${start}, 2)`);
  expect(await totals()).toEqual([3]);
});
