import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { cumulativeBuckets, rangeWith } from '../../../layers/engine/ingest/otlp/exponential-buckets.ts';
import { labelName, metricName, TRANSLATIONS } from '../../../layers/engine/ingest/otlp/metric-names.ts';
import { ACCEPTED, ENCODINGS, exportOf, pairs } from '../../support/otlp.ts';
import { promql, startTelemetry, type Telemetry } from '../../support/telemetry.ts';

let server: Telemetry;
beforeAll(async () => {
  server = await startTelemetry();
});
afterAll(() => server.close());

const at = (seconds: number, attributes = {}) => ({
  timeUnixNano: `${seconds}000999999`,
  attributes: pairs(attributes),
});
const gauge = (name: string, ...dataPoints: object[]) => ({ name, gauge: { dataPoints } });

/** The exponential histogram of `values`, by its definition. */
function exponential(values: readonly number[], scale: number) {
  const side = (magnitudes: number[]) => {
    const indexes = magnitudes.map((value) => Math.ceil(Math.log2(value) * 2 ** scale) - 1);
    const offset = indexes.length > 0 ? Math.min(...indexes) : 0;
    const length = indexes.length > 0 ? Math.max(...indexes) - offset + 1 : 0;
    return {
      offset,
      bucketCounts: Array.from({ length }, (_, n) => indexes.filter((index) => index === offset + n).length),
    };
  };
  return {
    scale,
    count: values.length,
    zeroCount: values.filter((value) => value === 0).length,
    positive: side(values.filter((value) => value > 0)),
    negative: side(values.filter((value) => value < 0).map(Math.abs)),
  };
}

describe.each(ENCODINGS)('metrics in %s', (encoding) => {
  const database = { 'x-greptime-db-name': encoding };
  const send = (metrics: object[], resource = {}, headers = {}, scope = {}) =>
    server.send('metrics', encoding, exportOf('metrics', metrics, resource, scope), { ...database, ...headers });
  const query = (text: string, seconds = 100) => promql(`${server.url}/v1/prometheus`, text, seconds, database);
  const valuesBy = async (label: string, text: string) =>
    Object.fromEntries((await query(text)).map(([labels, value]) => [labels[label], value]));

  beforeAll(() => server.sql(`CREATE DATABASE "${encoding}"`));

  test('points that differ only in an attribute named job stay different series', async () => {
    const points = ['mail', 'print'].map((job, index) => ({ ...at(100, { job }), asDouble: index + 1 }));
    expect(await send([gauge('queued', ...points)], { 'service.name': 'worker' })).toEqual(ACCEPTED);
    expect(await valuesBy('exported_job', 'queued{job="worker"}')).toEqual({ mail: 1, print: 2 });
  });

  test('a sum gets its unit and _total, its resource as labels, and target_info for the rest', async () => {
    const resource = {
      'service.name': 'cart',
      'service.namespace': 'shop',
      'service.instance.id': 'i-1',
      'cloud.region': 'north',
      'host.arch': 'arm64',
    };
    const point = {
      ...at(100, { 'http.status': 200n, ok: true, 'a.b': 'x', a_b: 'y', list: [1n, 'two'], none: null }),
      asInt: '7',
    };
    const metric = {
      name: 'net.io',
      unit: 'By',
      description: 'Traffic.',
      sum: { isMonotonic: true, aggregationTemporality: 2, dataPoints: [point] },
    };
    expect(await send([metric], resource)).toEqual(ACCEPTED);
    const target = { job: 'shop/cart', instance: 'i-1', cloud_region: 'north' };
    const service = { service_name: 'cart', service_namespace: 'shop', service_instance_id: 'i-1' };
    const own = { http_status: '200', ok: 'true', a_b: 'x;y', list: '[1,"two"]' };
    expect(await query('net_io_bytes_total')).toEqual([
      [{ __name__: 'net_io_bytes_total', ...target, ...service, ...own }, 7],
    ]);
    expect(await query('target_info')).toEqual([[{ __name__: 'target_info', ...target, host_arch: 'arm64' }, 1]]);
    const { data } = await (await fetch(`${server.url}/v1/prometheus/api/v1/metadata`, { headers: database })).json();
    expect(data.net_io_bytes_total).toEqual([{ type: 'counter', help: 'Traffic.', unit: 'bytes' }]);
  });

  test('a histogram becomes cumulative buckets, a sum and a count', async () => {
    const point = {
      ...at(100, { le: 'mine' }),
      count: '6',
      sum: 4.5,
      explicitBounds: [0.25, 1],
      bucketCounts: ['1', '3', '2'],
    };
    expect(await send([{ name: 'wait', unit: 's', histogram: { dataPoints: [point] } }])).toEqual(ACCEPTED);
    expect(await valuesBy('le', 'wait_seconds_bucket')).toEqual({ '0.25': 1, '1': 4, '+Inf': 6 });
    expect(await valuesBy('__name__', '{__name__=~"wait_seconds_(sum|count)"}')).toEqual({
      wait_seconds_sum: 4.5,
      wait_seconds_count: 6,
    });
  });

  test('a summary becomes quantiles, a sum and a count', async () => {
    const quantileValues = [{ value: 1 }, { quantile: 0.99, value: 9 }];
    await send([{ name: 'pause', summary: { dataPoints: [{ ...at(100), count: '4', sum: 12, quantileValues }] } }]);
    expect(await valuesBy('quantile', 'pause')).toEqual({ '0': 1, '0.99': 9 });
    expect(await query('pause_sum / pause_count')).toEqual([[{}, 3]]);
  });

  test('exponential histograms of different scales and ranges add up to the right quantiles', async () => {
    const fast = Array.from({ length: 300 }, (_, n) => 0.001 * (n + 1));
    const slow = Array.from({ length: 100 }, (_, n) => 10 + n);
    const sendOne = (host: string, values: number[], scale: number, seconds: number) =>
      send([
        {
          name: 'spread',
          exponentialHistogram: { dataPoints: [{ ...at(seconds, { host }), ...exponential(values, scale) }] },
        },
      ]);
    for (const seconds of [90, 100]) {
      expect(await sendOne('fast', [0, ...fast.slice(1)], 4, seconds)).toEqual(ACCEPTED);
      await sendOne('slow', slow, 2, seconds);
    }
    for (const [quantile, exact] of [
      [0.1, 0.04],
      [0.5, 0.2],
      [0.9, 69],
      [0.99, 105],
    ]) {
      const [[, value]] = await query(`histogram_quantile(${quantile}, sum by (le) (spread_bucket))`);
      expect(Math.abs(value / exact - 1)).toBeLessThan(0.09);
    }
  });

  test("an exponential histogram's bounds only grow, until their option is unset", async () => {
    const bounds = async (value: number, seconds: number) => {
      await send([
        { name: 'grows', exponentialHistogram: { dataPoints: [{ ...at(seconds), ...exponential([value], 3) }] } },
      ]);
      const all = (await query('grows_bucket', seconds)).map(([{ le }]) => Number(le)).filter((le) => le > 0);
      return [Math.min(...all), Math.max(...all)];
    };
    expect([await bounds(3, 1000), await bounds(100, 2000), await bounds(3, 3000)]).toEqual([
      [1, 8],
      [1, 256],
      [1, 256],
    ]);
    await server.sql("ALTER TABLE grows_bucket UNSET 'greptime.semantic.metric.bucket_exponents'", {
      database: encoding,
    });
    expect(await bounds(3, 4000)).toEqual([1, 8]);
  });

  test('a point with no recorded value ends its series, and NaN does not', async () => {
    await send([gauge('ends', { ...at(90, { n: 'a' }), asDouble: 0 }, { ...at(90, { n: 'b' }), asDouble: 1 })]);
    await send([gauge('ends', { ...at(95, { n: 'a' }), flags: 1 }, { ...at(95, { n: 'b' }), asDouble: 'NaN' })]);
    expect((await query('ends', 92)).map(([, value]) => value)).toEqual([0, 1]);
    expect(await valuesBy('n', 'ends')).toEqual({ b: Number.NaN });
  });

  test('a delta is stored as it came, and its table says so', async () => {
    const dataPoints = [90, 100].map((seconds) => ({ ...at(seconds), asInt: '5' }));
    await send([{ name: 'steps', sum: { isMonotonic: true, aggregationTemporality: 1, dataPoints } }]);
    expect(await query('sum_over_time(steps_total[1m])')).toEqual([[{}, 10]]);
    expect((await server.sql('SHOW CREATE TABLE steps_total', { database: encoding }))[0][1]).toMatch(
      /temporality'? = 'delta'/,
    );
  });

  test('headers choose the attributes that become labels, and how names are spelled', async () => {
    const header = (name: string, value: string) => ({ [`x-greptime-otlp-metric-${name}`]: value });
    const labels = async (name: string, headers: object) => {
      await send([gauge(name, { ...at(100), asInt: '1' })], { 'a.1': 'x', b: 'y' }, headers, {
        name: 'lib',
        attributes: pairs({ c: 'z' }),
      });
      const [[{ __name__, ...rest }]] = await query(`{"${name}"}`);
      return rest;
    };
    expect(await labels('some', header('promote-resource-attrs', 'a.1; other'))).toEqual({ a_1: 'x' });
    expect(await labels('scoped', header('promote-scope-attrs', 'true'))).toEqual({
      otel_scope_name: 'lib',
      otel_scope_c: 'z',
    });
    const all = { ...header('promote-all-resource-attrs', 'true'), ...header('ignore-resource-attrs', 'b') };
    expect(await labels('as.sent', { ...all, ...header('translation-strategy', 'NoTranslation') })).toEqual({
      'a.1': 'x',
    });
    expect(await send([], {}, header('translation-strategy', 'none'))).toMatchObject({
      status: 400,
      message: expect.stringContaining('NoTranslation'),
    });
  });

  test('points that cannot be stored are counted in partial_success, and cost no other', async () => {
    const reply = await send([
      gauge('partly', { ...at(100), asInt: '1', exemplars: [{ asDouble: 1 }] }, at(99), { asInt: '2' }),
      { name: 'lopsided', histogram: { dataPoints: [{ ...at(100), explicitBounds: [1], bucketCounts: ['1'] }] } },
      {
        name: 'clash',
        histogram: {
          dataPoints: [{ ...at(100, { greptime_value: 'x' }), explicitBounds: [1], bucketCounts: ['1', '1'] }],
        },
      },
    ]);
    expect(reply).toEqual({
      status: 200,
      rejected: 4,
      message: expect.stringMatching(/1 exemplar was not.*4 data points were not.*no value.*no time.*one count more/),
    });
    expect(await query('partly')).toEqual([[{ __name__: 'partly' }, 1]]);
    const counted = `SELECT sum(rejected) FROM greptime_private.rejected_writes WHERE database_name = '${encoding}' AND kind = 'data point'`;
    expect(await server.sql(counted)).toEqual([[4n]]);
    expect(await send([gauge('', { ...at(100), asInt: '1' })])).toMatchObject({
      status: 400,
      message: expect.stringContaining('no metric name'),
    });
  });
});

test.each([
  ['disk.usage', 'By', 'gauge', 'disk_usage_bytes'],
  ['disk.bytes.read', 'By', 'counter', 'disk_bytes_read_total'],
  ['total.jobs', '{job}', 'counter', 'jobs_total'],
  ['pool.fill', '1', 'gauge', 'pool_fill_ratio'],
  ['retries', '1', 'counter', 'retries_total'],
  ['link.speed', 'MBy/s', 'gauge', 'link_speed_megabytes_per_second'],
  ['arrivals', '{packet}/h', 'gauge', 'arrivals_per_hour'],
  ['9p..reads--slow:x', 'fur longs', 'histogram', '_9p_reads_slow:x_fur_longs'],
])('the metric %s in %s, a %s, is named %s', (name, unit, type, expected) => {
  const ratio = type === 'gauge' && unit === '1';
  expect(metricName({ name, unit, type, ratio }, TRANSLATIONS.get('UnderscoreEscapingWithSuffixes'))).toBe(expected);
});

test('each strategy spells names in its own way', () => {
  const metric = { name: 'gc.pause-time_total', unit: 'ms', type: 'counter', ratio: false };
  expect(
    [...TRANSLATIONS.values()].map((each) => [
      metricName(metric, each),
      labelName('_a.b', each),
      labelName('2é', each),
    ]),
  ).toEqual([
    ['gc_pause_time_milliseconds_total', 'key_a_b', 'key_2_'],
    ['gc_pause_time_total', 'key_a_b', 'key_2_'],
    ['gc.pause-time_milliseconds_total', '_a.b', '2é'],
    ['gc.pause-time_total', '_a.b', '2é'],
  ]);
});

test('the bucket of an exponential histogram counts the values at or below its bound', () => {
  // Thirds of a step keep every value clear of the bounds, and of their rounding.
  const value = fc
    .tuple(fc.constantFrom(-1, 0, 1, 1), fc.integer({ min: -80, max: 80 }))
    .map(([sign, step]) => sign * 2 ** ((step + 1 / 3) / 8));
  const property = fc.property(fc.array(value), fc.integer({ min: 3, max: 5 }), (values, scale) => {
    const point = exponential(values, scale);
    const buckets = [...cumulativeBuckets(point, rangeWith(undefined, point))];
    expect(buckets).toEqual(buckets.map(([bound]) => [bound, values.filter((each) => each <= bound).length]));
    expect(buckets.at(-1)[1]).toBe(values.length);
  });
  fc.assert(property, { seed: 5, numRuns: 100 });
});
