import { expect, test } from 'vitest';
import { MINUTE, perMinute, source, useDatabase } from './database.ts';
import { startProcess } from './process.ts';

const { sql, status, settle, runFlow, errors, clock, nextMinute, platform } = await useDatabase();

test('a flow with an interval waits for it', async () => {
  nextMinute();
  await sql(
    `${source()}; INSERT INTO t VALUES ('a', 1, 1); CREATE FLOW f SINK TO sink EVAL INTERVAL '1m' AS ${perMinute}`,
  );
  await settle();
  await sql("INSERT INTO t VALUES ('a', 2, 2)");
  await settle({ kind: 'flows' });
  clock.advance(1000);
  expect([await sql('SELECT total FROM sink'), await status('f', 'lag_ms')]).toEqual([[[1n]], { lag_ms: 1000 }]);
  nextMinute();
  await settle({ kind: 'flows' });
  expect([await sql('SELECT total FROM sink'), await status('f', 'lag_ms')]).toEqual([[[3n]], { lag_ms: 0 }]);
});

test('a recording rule is evaluated at every moment of its interval, the missed ones too', async () => {
  const start = nextMinute();
  await sql(`${source()}; INSERT INTO t VALUES ('a', ${start}, 1), ('b', ${start}, 2), ('a', ${start + 30_000}, 5)`);
  await sql("CREATE FLOW f SINK TO sink EVAL INTERVAL '20s' AS TQL EVAL (now(), now(), '20s') sum(t) AS total");
  clock.advance(65_000);
  await settle({ kind: 'flows' });
  const rows = await sql('SELECT ts, total FROM sink ORDER BY ts');
  expect(rows.map(([ts, total]) => [Number(ts) - start, total])).toEqual([
    [20_000, 3],
    [40_000, 7],
    [60_000, 7],
  ]);
});

test('a failing flow shows its error, backs off, holds up no other, and recovers', async () => {
  await sql(`${source()}; CREATE FLOW f SINK TO sink AS ${perMinute}`);
  await sql(
    "CREATE FLOW bad SINK TO ratios AS SELECT ts, 10 / sum(v) AS ratio FROM t GROUP BY ts; INSERT INTO t VALUES ('a', 1, 0)",
  );
  await settle();
  expect((await status('bad', 'last_error')).last_error).toMatch(/zero/i);
  expect([await sql('SELECT total FROM sink'), errors.length]).toEqual([[[0n]], 1]);
  for (const [wait, failures] of [
    [999, 1],
    [1, 2],
    [1999, 2],
    [1, 3],
  ]) {
    clock.advance(wait);
    await runFlow('bad');
    expect(errors).toHaveLength(failures);
  }
  await sql("INSERT INTO t VALUES ('a', 1, 5)");
  clock.advance(MINUTE);
  await settle({ kind: 'flows' });
  expect([await sql('SELECT ratio FROM ratios'), await status('bad', 'last_error')]).toEqual([
    [[2n]],
    { last_error: null },
  ]);
});

test('with nothing to do, the schedule asks for no run, and a run does not touch DuckDB', async () => {
  await sql(`${source()}; CREATE FLOW f SINK TO sink AS ${perMinute}; INSERT INTO t VALUES ('a', 1, 1)`);
  await settle();
  const idle = await startProcess(platform);
  const refuse = () => expect.unreachable('DuckDB was used');
  Object.assign(idle.engine.executor, { open: refuse, withConnection: refuse });
  await idle.engine.runJob({ kind: 'flows' });
  await idle.runFlow('f');
  expect([idle.requested, idle.errors]).toEqual([[], []]);
});
