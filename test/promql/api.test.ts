import { afterAll, beforeAll, expect, test } from 'vitest';
import { MetricType, snappyPost, V2_HEADERS, writeV2 } from '../support/remote-write.ts';
import { startPrometheusApi } from './prometheus-api.ts';

const api = await startPrometheusApi();
afterAll(() => api.close());

beforeAll(async () => {
  await api.load({
    'up job=web zone=east': '1 1',
    'up job=db': '_ _ 0',
    'disk.free job=db mount.point=/ __proto__=x': '0.5',
  });
  await api.sql(`
    CREATE DATABASE other;
    CREATE TABLE other.cpu (ts TIMESTAMP(0) TIME INDEX, core INT PRIMARY KEY, busy FLOAT, idle BIGINT, note STRING);
    INSERT INTO other.cpu VALUES (0, 1, 0.25, 3, 'a'), (0, 2, 0.5, NULL, 'b')`);
});

const data = async (path, parameters) => (await api.call(path, parameters)).data;

test('each type of result has its shape', async () => {
  const at = (query) => data('query', { query, time: '1970-01-01T01:00:10.5+01:00' });
  const metric = { __name__: 'up', job: 'web', zone: 'east' };
  expect(await at('up')).toEqual({ resultType: 'vector', result: [{ metric, value: [10.5, '1'] }] });
  expect(await at('up[5s]')).toEqual({ resultType: 'matrix', result: [{ metric, values: [[10, '1']] }] });
  expect(await at('-1 / 0')).toEqual({ resultType: 'scalar', result: [10.5, '-Inf'] });
  expect(await at('"a"')).toEqual({ resultType: 'string', result: [10.5, 'a'] });
  expect(await at('missing')).toEqual({ resultType: 'vector', result: [] });
  expect(await api.over(0, 1, '500ms', 'time()')).toEqual({ '': { 0: 0, 0.5: 0.5, 1: 1 } });
});

test('parameters may come in a form, and match[] may repeat across the form and the URL', async () => {
  const body = new URLSearchParams([
    ['match[]', 'up{job="web"}'],
    ['match[]', 'up{zone="east"}'],
  ]);
  const reply = await api.call('series', { 'match[]': 'up{zone=""}' }, { method: 'POST', body });
  expect(reply.data).toEqual([
    { __name__: 'up', job: 'db' },
    { __name__: 'up', job: 'web', zone: 'east' },
  ]);
});

test('names are any UTF-8 text', async () => {
  const [{ metric }] = (await data('query', { query: '{"disk.free", "mount.point"="/"}', time: 0 })).result;
  expect(Object.keys(metric)).toEqual(['__name__', '__proto__', 'job', 'mount.point']);
  expect(await data('label/U__mount_2e_point/values')).toEqual(['/']);
});

test('label names and values follow the selectors and the time range', async () => {
  expect(await data('labels')).toEqual(['__name__', '__proto__', 'job', 'mount.point', 'zone']);
  expect(await data('labels', { 'match[]': 'up', start: 15 })).toEqual(['__name__', 'job']);
  expect(await data('labels', { 'match[]': 'up', start: 25 })).toEqual([]);
  expect(await data('label/job/values', { start: '-292273086-05-16T16:47:06Z' })).toEqual(['db', 'web']);
  expect(await data('label/job/values', { 'match[]': 'up', end: 10 })).toEqual(['web']);
  expect(await data('label/__name__/values')).toEqual(['disk.free', 'up']);
  expect(await data('label/__name__/values', { 'match[]': '{job="web"}' })).toEqual(['up']);
  expect(await data('label/nothing/values')).toEqual([]);
  expect(await data('label/__field__/values', { db: 'other', 'match[]': 'cpu{core="2"}' })).toEqual(['busy']);
  expect(await data('label/__schema__/values')).toContain('other');
});

test('limit cuts a result short and says so', async () => {
  const warnings = ['results truncated due to limit'];
  expect(await api.call('label/job/values', { limit: 1 })).toMatchObject({ data: ['db'], warnings });
  expect(await api.call('query', { query: 'up', time: 20, limit: 1 })).toMatchObject({
    data: { result: [{}] },
    warnings,
  });
  expect(await api.call('series', { 'match[]': 'up', limit: 2 })).not.toHaveProperty('warnings');
});

test('a query runs on each numeric field of an ordinary table, in any database', async () => {
  expect(await api.at(0, 'sum(cpu{__database__="other"})')).toEqual({ '__field__=busy': 0.75, '__field__=idle': 3 });
  expect(await api.at(0, 'cpu{__schema__="other", __field__!="idle", core=~"2|3"}')).toEqual({ 'cpu core=2': 0.5 });
  expect((await data('query', { db: 'other', query: 'count({core="1"})', time: 0 })).result[0].value[1]).toBe('2');
  await expect(api.at(0, 'cpu{__schema__="other", __field__="note"}')).rejects.toThrow('it has busy, idle');
});

test('lookback_delta changes how long a sample lasts', async () => {
  expect((await data('query', { query: 'up', time: 25, lookback_delta: '10s' })).result).toHaveLength(1);
});

test('doubtful input gives a result with a warning', async () => {
  const reply = await api.call('query', { query: 'quantile(2, up)', time: 0 });
  expect(reply.warnings).toEqual(['PromQL warning: quantile value should be between 0 and 1, got 2']);
});

test.each([
  ['query', {}, 400, 'bad_data', '"query" is required'],
  ['query', { query: 'up{' }, 400, 'bad_data', 'parse error'],
  ['query', { query: 'up', time: 'noon' }, 400, 'bad_data', '"time" takes'],
  ['query', { query: 'up', time: '1e300' }, 400, 'bad_data', '"time" takes'],
  ['query', { query: 'up', db: 'absent' }, 400, 'bad_data', 'no database "absent"'],
  ['query', { query: 'up', limit: '-1' }, 400, 'bad_data', '"limit" takes'],
  ['query', { query: 'up + on() up', time: 20 }, 422, 'execution', 'duplicate series'],
  ['query', { query: 'sum_over_time(vector(1)[1d:1ms])' }, 422, 'execution', 'samples into memory'],
  ['query_range', { query: 'up', start: 1, end: 0, step: 1 }, 400, 'bad_data', 'before the start'],
  ['query_range', { query: 'up', start: 0, end: 1, step: 0 }, 400, 'bad_data', '"step" takes'],
  ['query_range', { query: 'up', start: 0, end: 11_001, step: 1 }, 400, 'bad_data', 'maximum resolution'],
  ['query_range', { query: 'up[1m]', start: 0, end: 1, step: 1 }, 400, 'bad_data', 'not a range vector'],
  ['series', {}, 400, 'bad_data', 'match[]'],
  ['labels', { 'match[]': 'sum(up)' }, 400, 'bad_data', 'expected a series selector'],
])('%s with %j answers %d %s', async (path, parameters, http, errorType, reason) => {
  const error = expect.stringContaining(reason);
  expect(await api.call(path, parameters)).toEqual({ http, status: 'error', errorType, error });
});

test('a query that would compute for hours lets others through, and stops at its timeout', async () => {
  const endless = { query: 'stddev_over_time(vector(time())[10d:1s])', start: 0, end: 10_000, step: 1 };
  const leaving = new AbortController();
  const abandoned = api.call('query_range', endless, { signal: leaving.signal }).catch(({ name }) => name);
  expect(await api.call('query_range', { ...endless, timeout: '200ms' })).toMatchObject({
    http: 503,
    errorType: 'timeout',
  });
  expect(await api.at(0, '1 + 1')).toBe(2);
  leaving.abort();
  expect(await abandoned).toBe('AbortError');
});

test('a reply of several megabytes arrives whole', async () => {
  const query = Array.from({ length: 12 }, (_, n) => `label_replace(vector(time()), "n", "${n}", "", "")`).join(' or ');
  const { result } = await data('query_range', { query, start: 0, end: 11_000, step: 1 });
  expect(result.map(({ values }) => values.at(-1))).toEqual(Array(12).fill([11_000, '11000']));
});

test('metadata lists what senders said of each family', async () => {
  const metadata = { type: MetricType.histogram, help: 'Waits', unit: 'seconds' };
  const series = ['wait_sum', 'wait_count'].map((name) => ({
    labels: { __name__: name },
    samples: [[0, 1]],
    metadata,
  }));
  await fetch(`${api.url}/v1/prometheus/write?db=other`, snappyPost(writeV2(series), V2_HEADERS));
  expect(await data('metadata', { db: 'other' })).toEqual({
    wait: [{ type: 'histogram', help: 'Waits', unit: 'seconds' }],
  });
  expect(await data('metadata', { db: 'other', metric: 'up' })).toEqual({});
});

test('what Grafana asks when it starts is answered', async () => {
  expect((await data('status/buildinfo')).version).toMatch(/^3\./);
  expect(await data('rules')).toEqual({ groups: [] });
  expect(await data('query_exemplars', { query: 'up' })).toEqual([]);
  expect(await data('format_query', { query: 'a/b' })).toBe('a / b');
  expect((await data('query', { query: '1+1' })).result[1]).toBe('2');
});

test('/v1/promql answers as /v1/sql does', async () => {
  const ask = (parameters) =>
    fetch(`${api.url}/v1/promql?${new URLSearchParams({ start: 0, end: 20, step: '20s', ...parameters })}`);
  const { output } = await (await ask({ query: 'count(up)' })).json();
  expect(output[0].records.rows).toEqual([
    [0, 1],
    [20_000, 2],
  ]);
  expect(await (await ask({ query: 'cpu{core="1"}', db: 'other', end: 0, format: 'csvWithNames' })).text()).toMatch(
    /^busy,idle,core,ts\s+0.25,3/,
  );
  expect(await (await ask({ query: 'up{' })).json()).toMatchObject({ code: 2000 });
});
