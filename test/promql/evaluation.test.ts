import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startPrometheusApi } from './prometheus-api.ts';

const api = await startPrometheusApi();
afterAll(() => api.close());

beforeAll(() =>
  api.load({
    'jobs team=red host=a': '1 2 3 4 5 6 7',
    'jobs team=red host=b': '10 20 30 40 50 60 70',
    'jobs team=blue host=c': '5 5 5 stale _ 9 NaN',
    'quota team=red tier=gold': '100 100 100 100 100 100 100',
    'quota team=green tier=tin': '7 7 7 7 7 7 7',
    sent: '100 120 140 10 30 50 70',
    level: '4 1 8 1 8 3 5',
    'wait_bucket le=1': '0 2',
    'wait_bucket le=2': '0 3',
    'wait_bucket le=2.0': '0 3',
    'wait_bucket le=4': '0 8',
    'wait_bucket le=+Inf': '0 10',
    'uneven n=1': '1e100',
    'uneven n=2': '3',
    'uneven n=10': '-1e100',
    'huge n=1': '1.5e308',
    'huge n=2': '1.7e308',
    'served job=web instance=i1': '1 1 1',
    'served job=web instance=i2': '2 2 2',
    'target_info job=web instance=i1 version=1 os=linux': '1',
    'target_info job=web instance=i1 version=2 os=linux': '_ 1',
  }),
);

/** Each case is a time, a query and its result, to nine digits. */
function check(cases) {
  const close = (value) => (Number.isFinite(value) ? expect.closeTo(value, 9) : value);
  test.each(cases)('at %d, %s', async (time, query, expected) => {
    const wanted =
      typeof expected === 'number'
        ? close(expected)
        : Object.fromEntries(Object.entries(expected).map(([key, value]) => [key, close(value)]));
    expect(await api.at(time, query)).toEqual(wanted);
  });
}

describe('selectors', () => {
  check([
    [25, 'jobs{team="blue"}', { 'jobs host=c team=blue': 5 }],
    [45, 'jobs{team="blue"}', {}],
    [60, 'jobs{team="blue"}', { 'jobs host=c team=blue': Number.NaN }],
    [359.999, 'sent', { sent: 70 }],
    [360, 'sent', {}],
    [0, 'jobs{team=~"re"}', {}],
    [0, 'jobs{host=~"a|x\\\\.y", zone=""}', { 'jobs host=a team=red': 1 }],
    [0, 'count({team=~"(?i)RED"})', { '': 3 }],
    [0, '{__name__=~"se.t|lev.*"}', { level: 4, sent: 100 }],
    [0, 'sent @ 30 offset -10s', { sent: 30 }],
    [60, 'sent offset (2 * 10s)', { sent: 30 }],
    [15, 'sent smoothed', { sent: 130 }],
    [17, 'timestamp(sent)', { '': 10 }],
    [17, 'timestamp(-sent)', { '': 17 }],
    [60, 'count_over_time(jobs{host="c"}[1m])', { 'host=c team=blue': 4 }],
    [25, 'sum_over_time(vector(time())[20s:4s])', { '': 8 + 12 + 16 + 20 + 24 }],
  ]);
});

describe('operators', () => {
  check([
    [0, '1 ^ NaN + 7 % -4', 4],
    [0, '5 < jobs', { 'jobs host=b team=red': 10 }],
    [0, 'jobs{team="red"} >= bool 5', { 'host=a team=red': 0, 'host=b team=red': 1 }],
    [0, 'sum by (team) (jobs) / ignoring(tier) quota', { 'team=red': 0.11 }],
    [
      0,
      'quota - on(team) group_right(tier) jobs',
      { 'host=a team=red tier=gold': 99, 'host=b team=red tier=gold': 90 },
    ],
    [0, 'sum by (team) (jobs) + on(team) fill(0) quota', { 'team=red': 111, 'team=blue': 5, 'team=green': 7 }],
    [0, 'sum by (team) (jobs) - on(team) fill_left(1) quota', { 'team=red': -89, 'team=green': -6 }],
    [0, 'jobs unless on(team) quota', { 'jobs host=c team=blue': 5 }],
    [0, 'quota and ignoring(host, tier) jobs', { 'quota team=red tier=gold': 100 }],
    [0, 'count(quota or on(team) jobs)', { '': 3 }],
    [0, 'sent </ 5', {}],
  ]);

  test.each([
    ['jobs + on(team) quota', 'many-to-one matching must be explicit'],
    ['quota + on(team) jobs', 'found duplicate series for the match group {team="red"}'],
    ['{__name__=~"sent|level"} * on() group_left vector(2)', 'grouping labels must ensure unique matches'],
    ['abs({__name__=~"sent|level"})', 'same labelset'],
    ['topk(NaN, jobs)', 'is NaN'],
    ['rate(sent[step()])', 'must be greater than 0'],
    ['sent offset (1 / 0)', 'out of range'],
    ['double_exponential_smoothing(sent[1m], 1, 0.5)', 'between 0 and 1'],
    ['start_timestamp(sent)', 'not supported'],
    ['count_over_time(vector(1)[1y:1ms])', 'samples into memory'],
  ])('%s fails with: %s', (query, reason) => expect(api.at(0, query)).rejects.toThrow(reason));

  test('a chain of operators is evaluated up to its limit, which is named beyond it', async () => {
    const chain = (length) => Array(length).fill('vector(1)').join(' + ');
    expect(await api.at(0, chain(257))).toEqual({ '': 257 });
    for (const length of [258, 500]) await expect(api.at(0, chain(length))).rejects.toThrow('more than 256 operators');
  });
});

describe('aggregations', () => {
  check([
    [0, 'sum(uneven)', { '': 3 }],
    [0, 'avg(huge) / 1e308', { '': 1.6 }],
    [60, 'max(jobs)', { '': 70 }],
    [60, 'min by (team) (jobs)', { 'team=red': 7, 'team=blue': Number.NaN }],
    [0, 'stdvar without (host) (jobs)', { 'team=red': 20.25, 'team=blue': 0 }],
    [0, 'quantile(0.75, jobs)', { '': 7.5 }],
    [0, 'count_values("v", jobs % 5)', { 'v=0': 2, 'v=1': 1 }],
    [60, 'bottomk by (team) (1, jobs)', { 'jobs host=a team=red': 7, 'jobs host=c team=blue': Number.NaN }],
    [0, 'count(limitk(2, jobs))', { '': 2 }],
    [0, 'count(limit_ratio(0.4, {team!=""})) + fill(0) count(limit_ratio(-0.6, {team!=""}))', { '': 5 }],
  ]);

  test.each([
    ['topk(3, jobs)', ['b', 'a', 'c']],
    ['sort(jobs)', ['a', 'b', 'c']],
    ['sort_desc(jobs) * on(team) group_left quota', ['b', 'a']],
    ['sort_by_label_desc(uneven, "n")', ['10', '2', '1']],
  ])('%s keeps its order, with NaN last', async (query, expected) => {
    expect(Object.keys(await api.at(60, query)).map((key) => /=(\w+)/.exec(key)[1])).toEqual(expected);
  });
});

describe('functions', () => {
  check([
    // The samples from 10 s to 60 s rise by 90 across a reset, and stand for 50 of the window's 60 seconds.
    [60, 'increase(sent[1m])', { '': 108 }],
    [60, 'rate(sent[1m])', { '': 1.8 }],
    [20, 'increase(jobs{host="a"}[5m])', { 'host=a team=red': 2.5 }],
    [60, 'delta(sent[1m])', { '': -60 }],
    [30, 'irate(sent[1m])', { '': 1 }],
    [30, 'idelta(sent[1m])', { '': -130 }],
    [45, 'increase(sent[30s] anchored)', { '': 50 }],
    [45, 'increase(sent[30s] smoothed)', { '': 10 + 10 + 20 + 10 }],
    [8, 'delta(sent[5s] smoothed)', { '': 10 }],
    [35, 'resets(sent[10s] anchored)', { '': 1 }],
    [60, 'changes(jobs{host="c"}[2m])', { 'host=c team=blue': 2 }],
    [60, 'deriv(jobs{host="b"}[2m])', { 'host=b team=red': 1 }],
    [65, 'predict_linear(jobs{host="b"}[2m], 100)', { 'host=b team=red': 175 }],
    [20, 'double_exponential_smoothing(level[1m], 0.5, 0.5)', { '': 3 }],
    [60, 'mad_over_time(level[2m])', { '': 3 }],
    [60, 'quantile_over_time(0.25, level[2m])', { '': 2 }],
    [60, 'ts_of_max_over_time(level[2m])', { '': 40 }],
    [60, 'first_over_time(level[25s])', { level: 8 }],
    [10, 'histogram_quantile(0.4, wait_bucket)', { '': 1.5 }],
    [10, 'histogram_quantile(0.99, wait_bucket)', { '': 4 }],
    [0, 'histogram_quantile(0.5, wait_bucket)', { '': Number.NaN }],
    [10, 'histogram_quantiles(wait_bucket, "q", 0, 0.7)', { 'q=0.0': 0, 'q=0.7': 3 }],
    [10, 'histogram_fraction(0.5, 3, wait_bucket)', { '': 0.6 }],
    [10, 'histogram_count(wait_bucket)', {}],
    [0, 'round(vector(-2.5)) + round(vector(0.26), 0.1)', { '': -1.7 }],
    [0, 'clamp(sent, 2, 1)', {}],
    [0, 'scalar(jobs)', Number.NaN],
    [1709251199, 'day_of_year() * 1000 + days_in_month() * 10 + day_of_week()', { '': 60_294 }],
    [0, 'hour(vector(-1))', { '': 23 }],
    [0, 'absent(jobs{team="pink", host=~"a"})', { 'team=pink': 1 }],
    [0, 'label_replace(sent, "x", "$$-$1-$rest-$9", "__name__", "(s)(?P<rest>.*)")', { 'sent x=$-s-ent-': 100 }],
    [0, 'label_replace(-sent, "__name__", "un$0", "__name__", ".*")', { unsent: -100 }],
    [0, 'label_join(quota{team="red"}, "team", "/", "tier", "team")', { 'quota team=gold/red tier=gold': 100 }],
    [20, 'info(served)', { 'served instance=i1 job=web os=linux version=2': 1, 'served instance=i2 job=web': 2 }],
    [0, 'info(served, {version=~".+"})', { 'served instance=i1 job=web version=1': 1 }],
  ]);
});

test('a range query gives what an instant query gives at each of its steps', async () => {
  const query = fc.constantFrom(
    'jobs offset 7s',
    'rate(sent[25s])',
    'increase(sent[12s] smoothed)',
    'topk(1, jobs % 7)',
    'jobs > 4 or quota * 2 unless on(team) jobs',
    'jobs / on(team) group_left(tier) fill(1) quota',
    'max_over_time(sum(rate(jobs[21s]))[30s:7s] offset 3s)',
    'count_values("v", level) + scalar(sent @ 20)',
    'absent_over_time(jobs{host="c"}[8s])',
    'info(served)',
  );
  const range = [fc.integer({ min: -20, max: 60 }), fc.integer({ min: 1, max: 45 })];
  await fc.assert(
    fc.asyncProperty(query, ...range, async (text, start, step) => {
      const expected = {};
      for (let time = start; time <= start + 3 * step; time += step) {
        for (const [key, value] of Object.entries(await api.at(time, text)))
          expected[key] = { ...expected[key], [time]: value };
      }
      expect(await api.over(start, start + 3 * step, step, text)).toEqual(expected);
    }),
    { seed: 5, numRuns: 40 },
  );
}, 60_000);
