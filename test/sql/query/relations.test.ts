import { describe, expect, test } from 'vitest';
import { bindQuery } from '../../../layers/engine/sql/binder/bind.ts';
import { openQuery } from '../../../layers/engine/sql/query.ts';
import { parseQueryText } from '../../../layers/engine/sql/syntax/query.ts';
import { types } from '../../../layers/engine/values/data-type.ts';
import { UTC } from '../../../layers/engine/values/time-zone.ts';
import { valuesOf } from '../../../layers/engine/values/vector.ts';
import { useEngine } from './fixture.ts';

const { lines, names, problem, started } = useEngine(`
  CREATE TABLE pumps (ts TIMESTAMP TIME INDEX, site STRING PRIMARY KEY, flow INT, "Mode" STRING);
  INSERT INTO pumps VALUES (3, 'east', 30, 'on'), (1, 'east', 10, 'off'), (2, 'west', 20, 'on'), (4, 'north', NULL, NULL);
  CREATE TABLE sites (ts TIMESTAMP TIME INDEX, site STRING PRIMARY KEY, quota BIGINT);
  INSERT INTO sites VALUES (0, 'east', 25), (0, 'west', 15), (0, 'south', 5);
  CREATE VIEW busy (place, rate) AS SELECT site, flow FROM pumps WHERE flow > 15`);

describe('a query gives the rows that standard SQL defines', () => {
  test.each([
    [
      'SELECT site, quota, count(flow) FROM pumps FULL JOIN sites USING (site) GROUP BY ALL ORDER BY 1',
      'east|25|2 north|null|0 south|5|0 west|15|1',
    ],
    ['SELECT * FROM (SELECT 1 a, 2 k) NATURAL JOIN (SELECT 2 k, 3 b)', '2|1|3'],
    ['SELECT s.site FROM sites s LEFT ANTI JOIN pumps p ON p.site = s.site', 'south'],
    [
      'SELECT s.site, top FROM sites s LEFT JOIN LATERAL (SELECT flow top FROM pumps p WHERE p.site = s.site ORDER BY 1 DESC LIMIT 1) l ON true ORDER BY 1',
      'east|30 south|null west|20',
    ],
    [
      'SELECT site, (SELECT quota FROM sites WHERE site = p.site) FROM pumps p GROUP BY site ORDER BY 1',
      'east|25 north|null west|15',
    ],
    [
      'SELECT flow FROM pumps p WHERE EXISTS (SELECT * FROM sites s WHERE s.site = p.site AND quota < flow) ORDER BY 1',
      '20 30',
    ],
    [
      'SELECT 5 NOT IN (SELECT flow FROM pumps), 30 > ALL (SELECT quota FROM sites), 2 = ANY ([1, 2])',
      'null|true|true',
    ],
    [
      'SELECT (1, NULL) = (1, NULL), (1, NULL) = (2, NULL), (1, 2) < (1, 3), (1, 2) IN ((1, 2))',
      'null|false|true|true',
    ],
    [
      'WITH RECURSIVE f (n, p) AS (SELECT 1, 1 UNION ALL SELECT n + 1, p * (n + 1) FROM f WHERE n < 5) SELECT p FROM f WHERE n > 3',
      '24 120',
    ],
    ['WITH a AS (SELECT 1 x) SELECT * FROM a, (WITH a AS (SELECT x + 1 y FROM a) SELECT * FROM a)', '1|2'],
    [
      'SELECT flow FROM pumps EXCEPT SELECT 10 UNION SELECT 2.5 INTERSECT SELECT 2.5 ORDER BY flow DESC',
      'null 30.0 20.0 2.5',
    ],
    [
      'SELECT site, grouping(site), sum(flow) FROM pumps GROUP BY ROLLUP (site) HAVING sum(flow) > 20 ORDER BY 2',
      'east|0|40 null|1|60',
    ],
    ['SELECT DISTINCT ON (site) site, flow FROM pumps ORDER BY site, ts DESC', 'east|30 north|null west|20'],
    ['SELECT flow, rank() OVER w AS r FROM pumps WINDOW w AS (PARTITION BY site ORDER BY ts) QUALIFY r = 2', '30|2'],
    [
      "SELECT sum(flow) OVER (ORDER BY ts RANGE INTERVAL '1ms' PRECEDING), lag(flow, 1, -1) OVER (ORDER BY ts) FROM pumps ORDER BY ts",
      '10|-1 30|10 50|20 30|30',
    ],
    [
      'SELECT first_value(flow), last_value(flow), last_value(flow IGNORE NULLS), first_value(flow ORDER BY site) FROM pumps',
      '10|null|30|10',
    ],
    [
      `SELECT count(DISTINCT site), count(DISTINCT "Mode", flow > 0) FILTER (WHERE ts > 1), sum(flow) FILTER (WHERE site = 'east') FROM pumps`,
      '3|1|40',
    ],
    ['SELECT place FROM busy ORDER BY rate DESC LIMIT 1, 5', 'west'],
    [
      'SELECT * EXCEPT (ts, "Mode") REPLACE (flow * 2 AS flow) FROM pumps ORDER BY flow FETCH FIRST ROW ONLY',
      'east|20',
    ],
    ["SELECT unnest([1, 2]), unnest(['a'])", '1|a 2|null'],
    ['SELECT n, item FROM generate_series(1, 2) g (n), unnest([n, -n]) item ORDER BY 2', '2|-2 1|-1 1|1 2|2'],
    [`SELECT sum(column1), max(column2) FROM (VALUES ${"(1, 'a'), ".repeat(3000)} (0.5, 'b'))`, '3000.5|b'],
  ])('%#', async (query, expected) => {
    expect((await lines(query)).join(' ')).toBe(expected);
  });
});

test('columns without an alias get the names that upstream generates', async () => {
  expect(
    await names(
      "SELECT p.site, count(*), sum(flow + 1) / 2.0, -max(flow), min(ts)::TIMESTAMP(0), site IN ('a', 'b') FROM pumps p GROUP BY 1",
    ),
  ).toEqual([
    'site',
    'count(*)',
    'sum(p.flow + Int64(1)) / Float64(2)',
    '(- max(p.flow))',
    'arrow_cast(min(p.ts),Utf8("Timestamp(s)"))',
    'p.site IN Utf8("a"), Utf8("b")',
  ]);
  expect(await names('SELECT rank() OVER (ORDER BY flow DESC) FROM pumps')).toEqual([
    'rank() ORDER BY [pumps.flow DESC NULLS FIRST] RANGE BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW',
  ]);
});

test.each([
  ['SELECT flwo FROM pumps', 'PlanQuery: There is no column "flwo"; did you mean "flow"?'],
  ['SELECT mode FROM pumps', 'did you mean "Mode"? A name with capitals needs its quotes'],
  ['SELECT * FROM pumps WHERE site = "zanzibar"', 'a string needs single quotes here'],
  ['SELECT coalsece(1)', 'PlanQuery: There is no function "coalsece"; did you mean "coalesce"?'],
  ['SELECT * FROM pump', 'TableNotFound: There is no table "pump" in the database "public"; did you mean "pumps"?'],
  ['SELECT site FROM pumps, sites', 'is ambiguous; write pumps.site or sites.site'],
  ['SELECT site, max(flow) FROM pumps', '"pumps.site" has many values in each group'],
  ['SELECT (SELECT flow) FROM pumps GROUP BY site', '"pumps.flow" has many values in each group'],
  ['SELECT * FROM pumps WHERE max(flow) > 1', 'use HAVING'],
  ['SELECT sum(max(flow)) FROM pumps', 'cannot use max()'],
  ['SELECT sum(site) FROM pumps', 'There is no function sum(String); use sum(a number)'],
  ['SELECT row_number() FROM pumps', 'needs OVER'],
  ['SELECT DISTINCT site FROM pumps ORDER BY flow', 'has to be in the select list'],
  ['SELECT 1 UNION SELECT 1, 2', 'same number of columns'],
  ['SELECT (SELECT flow FROM pumps)', 'EngineExecuteQuery: A subquery that is used as a value gave more than one row'],
  ['SELECT * FROM pumps LIMIT -1', 'cannot be negative'],
  ['WITH unread AS (SELECT nothing) SELECT 1', 'There is no column "nothing"'],
  ['SELECT $1', 'The parameter $1 has no value'],
])('%s is refused with its cause', async (query, message) => {
  expect(await problem(query)).toContain(message);
});

test('queries that multiply when they are written out are refused', async () => {
  const doubling = Array.from({ length: 40 }, (_, n) => `c${n + 1} AS (SELECT a.x FROM c${n} a, c${n} b)`);
  expect(await problem(`WITH c0 AS (SELECT 1 x), ${doubling} SELECT * FROM c40`)).toContain('too large');
  expect(
    await problem(`SELECT ${'('.repeat(40)}flow > 0${') BETWEEN false AND true'.repeat(40)} FROM pumps`),
  ).toContain('too large');
});

test('an operand that a function mentions twice does not double the SQL at each level', async () => {
  expect(await lines(`SELECT ${'flow / ('.repeat(30)}flow${')'.repeat(30)} FROM pumps WHERE ts = 1`)).toEqual(['10']);
});

test('parameters take their types from their use, and their values when the query runs', async () => {
  const { engine } = started();
  const query = parseQueryText('SELECT flow + ? AS more FROM pumps WHERE ts > ? AND site IN (?, ?) LIMIT ?');
  const environment = { database: 'public', zone: UTC, now: 0 };
  const described = bindQuery(query, await engine.catalog.current(), {
    ...environment,
    parameters: Array(9).fill('unknown'),
  });
  expect(described.columns).toEqual([{ name: 'more', type: types.int32 }]);
  expect(described.parameterTypes).toEqual([
    types.int32,
    types.timestamp('millisecond'),
    types.string,
    types.string,
    types.int64,
  ]);
  const parameters = [1, 2n, 'east', 'west', 9n].map((value, index) => ({
    type: described.parameterTypes[index],
    value,
  }));
  const opened = await openQuery(query, engine, { ...environment, parameters });
  const values = [];
  for await (const { vectors } of opened.batches) values.push(...valuesOf(vectors[0]));
  await opened.close();
  expect(values).toEqual([31]);
});
