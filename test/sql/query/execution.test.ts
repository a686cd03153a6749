import { stat } from 'node:fs/promises';
import { expect, test } from 'vitest';
import { openQuery } from '../../../layers/engine/sql/query.ts';
import { parseQueryText } from '../../../layers/engine/sql/syntax/query.ts';
import { UTC } from '../../../layers/engine/values/time-zone.ts';
import { useEngine } from './fixture.ts';

const { lines, problem, run, started } = useEngine('CREATE TABLE log (ts TIMESTAMP TIME INDEX)');

const ENDLESS = 'range(1000000000000000)';

/** Opens a query, and counts the snapshots that are held for it. */
function open(text: string, signal?: AbortSignal) {
  const { reader, executor } = started().engine;
  const held = { snapshots: 0 };
  const snapshot = async (...args) => {
    const real = await reader.snapshot(...args);
    held.snapshots++;
    const release = () => {
      held.snapshots--;
      real.release();
    };
    return { catalog: real.catalog, scan: (request) => real.scan(request), release };
  };
  return {
    held,
    opening: openQuery(
      parseQueryText(text),
      { reader: { snapshot }, executor },
      { database: 'public', zone: UTC, now: 0, signal },
    ),
  };
}

test('a result of any size comes in chunks as it is read, and closing it releases the snapshot', async () => {
  const { held, opening } = open(`SELECT value::DOUBLE::STRING FROM ${ENDLESS}`);
  const opened = await opening;
  let rows = 0;
  for await (const { rowCount } of opened.batches) {
    expect(rowCount).toBeLessThanOrEqual(2048);
    rows += rowCount;
    if (rows > 100_000) break;
  }
  expect(held.snapshots).toBe(1);
  await Promise.all([opened.close(), opened.close()]);
  expect(held.snapshots).toBe(0);
});

test('an error after the first rows is thrown, and never passes for the end of the result', async () => {
  expect(await problem('SELECT 1 / (value - 400000) FROM range(500000)')).toContain('Division by zero');
  expect(await problem("SELECT (CASE value WHEN 400000 THEN 'late' END)::DATE FROM range(500000)")).toContain(
    "Cannot convert 'late' to Date",
  );
});

test.each([
  ['in DuckDB', `SELECT sum(value % 7) FROM ${ENDLESS}`],
  ['in JavaScript callbacks', `SELECT max(date_format(value::TIMESTAMP, '%F')) FROM ${ENDLESS}`],
])('a query that never ends %s holds up no write, query or file, and stops on its signal', async (_, text) => {
  const stopper = new AbortController();
  const { held, opening } = open(text, stopper.signal);
  const outcome = opening.catch((error) => error);
  for (let round = 0; round < 5; round++) {
    await run(`INSERT INTO log VALUES (${round})`);
    expect(await lines(`SELECT count(*) FROM log WHERE ts <= ${round}`)).toEqual([String(round + 1)]);
  }
  const reason = new Error('enough');
  stopper.abort(reason);
  expect(await outcome).toBe(reason);
  expect(held.snapshots).toBe(0);
});

test('more slow queries than there are threads still leave some for files, and those that wait can be stopped', async () => {
  const stopper = new AbortController();
  const outcomes = Array.from({ length: 8 }, () =>
    open(`SELECT sum(value % 7) FROM ${ENDLESS}`, stopper.signal).opening.catch((error) => error),
  );
  for (let round = 0; round < 50; round++) await stat(started().dataHome);
  await run('INSERT INTO log VALUES (99)');
  stopper.abort('stopped');
  expect(new Set(await Promise.all(outcomes))).toEqual(new Set(['stopped']));
  expect(await lines('SELECT count(*) FROM log WHERE ts = 99')).toEqual(['1']);
});

test('a signal between two chunks ends the rows with its reason', async () => {
  const stopper = new AbortController();
  const opened = await open(`SELECT * FROM ${ENDLESS}`, stopper.signal).opening;
  const read = async () => {
    for await (const _ of opened.batches) stopper.abort(new Error('gone'));
  };
  await expect(read()).rejects.toThrow('gone');
  await opened.close();
});
