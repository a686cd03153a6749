import { afterAll, afterEach } from 'vitest';
import { localPlatform, startProcess } from './process.ts';

export const MINUTE = 60_000;
export const settings = { flowLimits: { foldRows: 1000, recomputeRows: 100 } };
export const perMinute = "SELECT date_bin(INTERVAL '1 minute', ts) AS w, sum(v) AS total FROM t GROUP BY w";
export const source = (options = '') =>
  `CREATE TABLE t (host STRING PRIMARY KEY, ts TIMESTAMP TIME INDEX, v INT) ${options}`;

/** One database for a file of tests, emptied after each. They name their source `t`, flow `f` and sink `sink`. */
export async function useDatabase() {
  const { platform, close } = await localPlatform(2);
  const database = await startProcess(platform, settings);
  const { sql } = database;
  const { clock } = platform;
  afterAll(() => database.close().then(close));
  afterEach(async () => {
    for (const kind of ['FLOW', 'VIEW', 'TABLE']) {
      for (const [name] of await sql(`SHOW ${kind}S`)) if (name !== 'numbers') await sql(`DROP ${kind} "${name}"`);
    }
    database.requested.length = 0;
    database.errors.length = 0;
  });
  return {
    ...database,
    platform,
    clock,
    totals: async () => (await sql("ADMIN FLUSH_FLOW('f'); SELECT total FROM sink ORDER BY w")).flat().map(Number),
    /** Moves the clock to the start of the next minute, and returns that. */
    nextMinute() {
      clock.advance(MINUTE - (clock.now() % MINUTE));
      return clock.now();
    },
  };
}
