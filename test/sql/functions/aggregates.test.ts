import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { digestQuantile } from '../../../layers/engine/sql/sketches/t-digest.ts';
import { startEngine } from '../../support/engine.ts';

const { sql, close } = await startEngine();
afterAll(close);

await sql('CREATE TABLE points (name STRING PRIMARY KEY, x INT, y DOUBLE, ts TIMESTAMP TIME INDEX)');
await sql(
  `INSERT INTO points VALUES ('d', 2, 7, 1), ('b', 6, 15, 3), ('c', 4, 11, 2), ('a', 12, NULL, 4), ('e', NULL, 1, 5)`,
);

test('an aggregate of distinct values is ordered by those values or not at all', async () => {
  expect(await sql('SELECT avg(DISTINCT x ORDER BY x), count(DISTINCT x ORDER BY y) FROM points')).toEqual([[6, 4n]]);
  expect(await sql("SELECT string_agg(DISTINCT name, '' ORDER BY name DESC) FROM points")).toEqual([['edcba']]);
  for (const call of ['array_agg(DISTINCT name ORDER BY x)', "string_agg(DISTINCT x, ',' ORDER BY x)"]) {
    await expect(sql(`SELECT ${call} FROM points`)).rejects.toMatchObject({ status: 'PlanQuery' });
  }
});

test('grouping is not a window function', async () => {
  await expect(sql('SELECT grouping(x) OVER () FROM points GROUP BY x')).rejects.toThrow('takes no OVER');
});

test.each([
  ['var_pop(x)', 14],
  ['var_samp(x)', 56 / 3],
  ['stddev(x)', Math.sqrt(56 / 3)],
  ['stddev_pop(DISTINCT x / 5)', Math.sqrt(2 / 3)],
  ['covar(y, x)', 8],
  ['corr(y, -x)', -1],
  ['regr_slope(y, x)', 2],
  ['regr_intercept(y, x)', 3],
  ['regr_r2(y, x)', 1],
  ['regr_avgx(y, x)', 4],
  ['regr_avgy(y, x)', 11],
  ['regr_sxx(y, x)', 8],
  ['regr_syy(y, x)', 32],
  ['regr_sxy(y, x)', 16],
  ['percentile_cont(0.25) WITHIN GROUP (ORDER BY x DESC)', 7.5],
  ['quantile_cont(x, 0.25)', 3.5],
  ['approx_percentile_cont(y, 0.5, 1)', 8.5],
  ['approx_percentile_cont_with_weight(y, x, 0.5)', 15 - 2],
])('%s is about %d', async (call, expected) => {
  expect(await sql(`SELECT ${call} FROM points`)).toEqual([[expect.closeTo(expected, 9)]]);
});

test.each([
  ['[corr(y, 1), regr_slope(y, 1), var(y) FILTER (WHERE x = 2)]', [null, null, null]],
  ['regr_count(y, x)', 3n],
  ['[bool_and(x > 2), bool_or(x > 6)]', [false, true]],
  ['[bit_and(x), bit_or(x), bit_xor(x)]', [0, 14, 12]],
  ['array_agg(x)', [2, 4, 6, 12, null]],
  [`[string_agg(name, '-'), string_agg(name, NULL ORDER BY name)]`, ['d-c-b-a-e', 'abcde']],
  ['[nth_value(name, 2), nth_value(name, -1 ORDER BY name DESC), nth_value(name, 9)]', ['c', 'a', null]],
  ['[approx_distinct(x / 5), approx_distinct(DISTINCT name ORDER BY x)]', [3n, 5n]],
  ['[median(x), approx_median(x)]', [5, 4]],
  ['median(9007199254740992 + x)', 9007199254740997n],
  ['approx_median(9223372036854775807)', 9223372036854775807n],
  ['[median(y), approx_median(y)]', [9, 9]],
  ['approx_percentile_cont_with_weight(y, x, 0.5) FILTER (WHERE false)', null],
  ['approx_percentile_cont_with_weight(y, 0, 0.5)', null],
  ['approx_median(x::BIGINT) FILTER (WHERE false)', null],
])('%s is %o', async (call, expected) => {
  expect(await sql(`SELECT ${call} FROM points`)).toEqual([[expected]]);
});

test.each(['NaN', 'inf', '-inf'])('a spread over %s is NaN, not an error', async (odd) => {
  const calls = ['var(v)', 'var_pop(v)', 'stddev(v)', 'stddev_pop(v)', 'corr(v, v)', 'regr_slope(v, v)'];
  const rows = await sql(`SELECT ${calls.join(', ')} FROM (VALUES (1.0), ('${odd}'::DOUBLE), (2.0)) AS t(v)`);
  expect(rows).toEqual([calls.map(() => Number.NaN)]);
});

test('aggregates with a callback run as windows', async () => {
  expect(
    await sql(`SELECT approx_median(y) OVER w, hll_count(hll(x) OVER w) FROM points
      WINDOW w AS (ORDER BY ts ROWS 1 PRECEDING) ORDER BY ts`),
  ).toEqual([
    [7, 1n],
    [9, 2n],
    [13, 2n],
    [15, 2n],
    [1, 1n],
  ]);
});

test('percentiles of a large group keep their ends and their accuracy', async () => {
  const [row] = await sql(`SELECT approx_percentile_cont(n, 0.9), approx_percentile_cont_with_weight(n, n, 0),
    approx_percentile_cont_with_weight(n, n, 1), approx_percentile_cont_with_weight(n, n, 0.25)
    FROM generate_series(1, 40000) AS s(n)`);
  expect(row!.slice(0, 3)).toEqual([36000n, 1n, 40000n]);
  expect(Math.abs(Number(row![3]) - 20000)).toBeLessThan(40);
});

test('a digest of 100 centroids is within three hundredths of the rank', () => {
  const values = fc.uniqueArray(fc.integer(), { minLength: 200, maxLength: 3000, size: 'max' });
  fc.assert(
    fc.property(values, fc.integer({ min: 0, max: 1000 }), (unsorted, thousandths) => {
      const points = unsorted.toSorted((a, b) => a - b).map((mean) => ({ mean, weight: 1 }));
      const estimate = digestQuantile(points, thousandths / 1000, 100);
      const rank = points.filter(({ mean }) => mean <= estimate).length / points.length;
      expect(Math.abs(rank - thousandths / 1000)).toBeLessThan(0.03);
    }),
    { seed: 17, numRuns: 50 },
  );
});

test.each([
  ['approx_percentile_cont(x, 95)', /from 0 to 1/],
  ['approx_percentile_cont(x, 0.5, 0)', /1 or more centroids/],
  ['percentile_cont(x, y)', /a constant/],
  ['nth_value(x, 0)', /counts from 1/],
  ['corr(DISTINCT x, y)', /no DISTINCT/],
])('%s is refused', async (call, message) => {
  await expect(sql(`SELECT ${call} FROM points`)).rejects.toThrow(message);
});

test('anomaly scores need enough values, and are infinite where nothing else varies', async () => {
  const rows =
    await sql(`SELECT anomaly_score_zscore(v) OVER w, anomaly_score_mad(v) OVER w, anomaly_score_iqr(v, 1.5) OVER w
    FROM (VALUES (1, 3), (2, 3), (3, NULL), (4, 3), (5, 7), (6, 4)) AS t(place, v) WINDOW w AS (ORDER BY place) ORDER BY place`);
  expect(rows).toEqual([
    [null, null, null],
    [0, null, null],
    [null, null, null],
    [0, 0, 0],
    [expect.closeTo(Math.sqrt(3), 9), Infinity, 1.5],
    [0, Infinity, 0],
  ]);
});
