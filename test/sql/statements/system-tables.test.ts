import { expect, test } from 'vitest';
import { useEngine } from '../query/fixture.ts';

const { run, lines, problem } = useEngine();

test('a missing table of information_schema points to the listing of that database', async () => {
  expect(await problem('SELECT * FROM information_schema.absent')).toContain('SHOW TABLES FROM information_schema');
});

test('flow_statistics shows since when each flow has run', async () => {
  await run(`
    CREATE TABLE hits (ts TIMESTAMP TIME INDEX, n INT);
    CREATE FLOW totals SINK TO sums AS SELECT date_bin('1m', ts) AS minute, sum(n) AS n FROM hits GROUP BY minute;
    INSERT INTO hits VALUES (1, 2);
    ADMIN flush_flow('totals')`);
  const figures = 'flow_name, last_execution_time >= start_time, uptime_seconds >= 0';
  expect(await lines(`SELECT ${figures} FROM information_schema.flow_statistics`)).toEqual(['totals|true|true']);
});
