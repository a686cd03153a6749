import fc from 'fast-check';
import { expect, test } from 'vitest';
import { useEngine } from './fixture.ts';

const { lines, names, problem, run } = useEngine(`
  CREATE TABLE gauges (ts TIMESTAMP(0) TIME INDEX, tank STRING PRIMARY KEY, level BIGINT);
  INSERT INTO gauges VALUES (0, 'a', NULL), (10, 'a', 2), (40, 'a', 8), (50, 'a', NULL), (10, 'b', 7), (20, 'b', NULL)`);

const filled = async (fill: string) =>
  (await lines(`SELECT max(level) RANGE '10s' ${fill} FROM gauges ALIGN '10s' ORDER BY tank, ts`)).join(' ');

test('only a FILL adds the windows between those that have rows', async () => {
  expect(await filled('')).toBe('null 2 8 null 7 null');
  expect(await filled('FILL NULL')).toBe('null 2 null null 8 null 7 null');
  expect(await filled('FILL PREV')).toBe('null 2 2 2 8 8 7 7');
  expect(await filled('FILL -1')).toBe('-1 2 -1 -1 8 -1 7 -1');
  expect(await filled('FILL LINEAR')).toBe('0.0 2.0 4.0 6.0 8.0 10.0 7.0 7.0');
});

test('a RANGE applies to each aggregate inside it, and its result can be used like any value', async () => {
  const query =
    "SELECT ts::BIGINT, (max(level) - min(level)) RANGE '1m' + 1 FROM gauges ALIGN '1m' TO '1970-01-01 00:00:15' BY () FILL NULL";
  expect(await lines(`${query} ORDER BY 2 DESC`)).toEqual(['-45|6', '15|1']);
  expect((await names(query))[1]).toBe(
    'max(gauges.level) RANGE 1m FILL NULL - min(gauges.level) RANGE 1m FILL NULL + Int64(1)',
  );
  expect(
    await lines(
      "SELECT max(n) FROM (SELECT count(*) RANGE '1m' n FROM (SELECT * FROM gauges WHERE level > 0) ALIGN '1m' BY (tank))",
    ),
  ).toEqual(['2']);
});

test("steps of whole days start at the session's midnights, also across a clock change", async () => {
  const hours = "range('2024-03-09'::TIMESTAMP, '2024-03-12'::TIMESTAMP, '1h')";
  expect(
    await lines(`SELECT value, count(*) RANGE '1d' FROM ${hours} ALIGN '1d' BY () ORDER BY 1`, 'America/Chicago'),
  ).toEqual(['2024-03-09T06:00:00|24', '2024-03-10T06:00:00|23', '2024-03-11T05:00:00|24']);
});

test.each([
  ["SELECT max(level) RANGE '5s' FROM gauges", 'InvalidSyntax: RANGE belongs in'],
  ["SELECT max(level) FROM gauges ALIGN '5s'", 'InvalidSyntax: ALIGN needs an aggregate with a RANGE'],
  ["SELECT level, max(level) RANGE '5s' FROM gauges ALIGN '5s'", 'add it to BY (...)'],
  ["SELECT max(level) RANGE '5s' FILL 0.5 FROM gauges ALIGN '5s'", 'FILL 0.5 is not a value'],
  ["SELECT max(tank) RANGE '5s' FILL LINEAR FROM gauges ALIGN '5s'", 'FILL LINEAR needs numbers'],
  ["SELECT max(level) RANGE (INTERVAL '1 month') FROM gauges ALIGN '5s'", 'give RANGE in days'],
  ["SELECT max(level) RANGE '5s' FROM gauges ALIGN '5s' TO later", 'TO takes NOW'],
  ["SELECT max(level) RANGE '5s' FROM gauges ALIGN '500ms'", 'whole number of seconds'],
  ["SELECT max(level) RANGE '1y' FROM gauges ALIGN '1s'", 'at most 100000 times'],
])('%s is refused', async (query, message) => {
  expect(await problem(query)).toContain(message);
});

test('each window holds the aggregates of exactly its rows, count(DISTINCT) included', async () => {
  const small = (min: number, max: number) => fc.integer({ min, max });
  const points = fc.array(fc.tuple(small(-30, 30), small(0, 3)), { minLength: 1, maxLength: 15 });
  await fc.assert(
    fc.asyncProperty(
      points,
      small(1, 7),
      small(1, 15),
      small(1, 15),
      small(-9, 9),
      async (rows, step, first, second, origin) => {
        const within = (start: number, width: number) =>
          rows.filter(([time]) => time >= start && time < start + width).map(([, value]) => value);
        const expected = Array.from({ length: 130 }, (_, n) => origin + (n - 65) * step)
          .filter((start) => within(start, Math.max(first, second)).length > 0)
          .map((start) => [start, new Set(within(start, first)).size, within(start, second).length].map(BigInt));
        const values = rows.map(([time, value]) => `((${time})::TIMESTAMP, ${value})`);
        const result = await run(`
        SELECT ts, count(DISTINCT v) RANGE '${first}ms', count(*) RANGE '${second}ms' FROM (VALUES ${values}) t (ts, v)
        ALIGN '${step}ms' TO ((${origin})::TIMESTAMP) BY () ORDER BY ts`);
        expect(result.rows).toEqual(expected);
      },
    ),
    { seed: 6, numRuns: 60 },
  );
});
