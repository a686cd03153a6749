import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { useDatabase } from './database.ts';

const { sql } = await useDatabase();

test("the manual's examples run", async () => {
  const manual = readFileSync(new URL('../../docs/flows.md', import.meta.url), 'utf8');
  const [rollup, rule] = [...manual.matchAll(/```sql\n(.*?)```/gs)].map(([, text]) => text);
  const [[route, , calls, users, latency]] = await sql(rollup);
  expect([route, calls, users, latency]).toEqual(['/', 1n, 1n, expect.closeTo(12.5, 0)]);
  await sql(
    `${rule} INSERT INTO requests VALUES ('/', now() - INTERVAL '1 minute', 1, 0.5); ADMIN FLUSH_FLOW('request_rate')`,
  );
  expect(await sql('SELECT route, rate > 0 FROM request_rate')).toEqual([['/', true]]);
});
