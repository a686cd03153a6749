import { readFile } from 'node:fs/promises';
import { expect, it } from 'vitest';
import { sqlClient } from './client.ts';

const { run, column, rows } = sqlClient();

it('runs the examples of the page on tables', async () => {
  const page = await readFile(new URL('../../../docs/tables.md', import.meta.url), 'utf8');
  for (const [, example] of page.matchAll(/```sql\n(.*?)```/gs)) await run(example!);
  expect(await column('SHOW TABLES')).toEqual(['fan_rpm', 'readings', 'samples', 'trips']);
  expect(await rows('SELECT site, celsius FROM readings')).toEqual([['oslo', -3.5]]);
  expect(await rows('SHOW REGION FROM trips')).toHaveLength(3);
});
