import fc from 'fast-check';
import { expect, test } from 'vitest';
import { useEngine } from './fixture.ts';

const { lines, problem, run } = useEngine(`
  CREATE TABLE ticks (ts TIMESTAMP(9) TIME INDEX, ms TIMESTAMP(3));
  INSERT INTO ticks VALUES ('2031-01-31 10:20:30.123456789', '2031-01-31 10:20:30.123'), ('1969-12-31 23:59:59.999999999', '9000-01-01')`);

test.each([
  [
    "ts + INTERVAL '1 ns', ts - '1h', ts + INTERVAL 1 MONTH",
    '2031-01-31T10:20:30.123456790|2031-01-31T09:20:30.123456789|2031-02-28T10:20:30.123456789',
  ],
  [
    'ts - ms, ms < ts, ms >= ts, ms = ts, ts::TIMESTAMP(0), ts::DATE, ts::TIME',
    'PT0.000456789S|true|false|false|2031-01-31T10:20:30|2031-01-31|10:20:30.123456789',
  ],
  [
    "date_bin('7m', ts), date_bin('1 day', ts, '2000-01-01 11:00'), date_bin('2 months', ms)",
    '2031-01-31T10:18:00|2031-01-30T11:00:00|2031-01-01T00:00:00',
  ],
  [
    "date_trunc('week', ts), date_trunc('quarter', ts), date_trunc('millisecond', ts)",
    '2031-01-27T00:00:00|2031-01-01T00:00:00|2031-01-31T10:20:30.123',
  ],
  [
    "extract(doy FROM ts), date_part('dow', ts), extract(nanosecond FROM ts), extract(epoch FROM ms), to_unixtime(ts)",
    '31|5|30123456789|1927621230.123|1927621230',
  ],
  ["date_format(ts, '%a %-d %b %y, %I:%M %p%.6f %%')", 'Fri 31 Jan 31, 10:20 AM.123456 %'],
])('SELECT %s', async (list, expected) => {
  expect(await lines(`SELECT ${list} FROM ticks WHERE ts > 0`)).toEqual([expected]);
});

test('times before 1970 round towards the past, and far times compare with fine ones', async () => {
  expect(
    await lines(
      "SELECT ts::TIMESTAMP(3), ts::DATE, date_bin('1h', ts), extract(second FROM ts), ms > now() FROM ticks WHERE ts < 0",
    ),
  ).toEqual(['1969-12-31T23:59:59.999|1969-12-31|1969-12-31T23:00:00|59|true']);
  expect(await lines("SELECT count(*) FROM ticks WHERE ms > '2031-01-31 10:20:30.1229' AND ms < '9500-01-01'")).toEqual(
    ['2'],
  );
});

test.each([
  ["INTERVAL '1 year 2.5 months'", '14 mons 15 days'],
  ["'1w2d3h4m5s'::INTERVAL", '9 days 3 hours 4 mins 5.000000000 secs'],
  ["INTERVAL '90' MINUTE", '1 hours 30 mins'],
  ['INTERVAL -2 DAYS', '-2 days'],
  ['INTERVAL (1 + 1) HOUR', '2 hours'],
  ["INTERVAL '1-2' YEAR TO MONTH", '14 mons'],
  ["INTERVAL '2 03:04' DAY TO MINUTE", '2 days 3 hours 4 mins'],
  ["INTERVAL 'PT1.5H'", '1 hours 30 mins'],
  ["INTERVAL '3 days ago'", '-3 days'],
  ["INTERVAL '1 day' * 1.5 - INTERVAL '1ns'", '1 days 11 hours 59 mins 59.999999999 secs'],
])('%s is %s', async (interval, expected) => {
  expect(await lines(`SELECT ${interval}`)).toEqual([expected]);
});

test('text is read with a format, and numbers as times since 1970', async () => {
  expect(
    await lines(
      "SELECT to_timestamp('5 Mar 2020 7pm +0100', '%F', '%d %b %Y %I%p %z'), to_timestamp(1.25), from_unixtime(60), make_date(2024, 2, 29) + 1",
    ),
  ).toEqual(['2020-03-05T18:00:00|1970-01-01T00:00:01.250|1970-01-01T00:01:00|2024-03-01']);
  expect(await problem("SELECT to_timestamp('2020-02-30', '%F')")).toContain("is not a time in the format '%F'");
  expect(await problem("SELECT date_format(now(), '%Q')")).toContain('%Q, which is not a field');
  expect(await problem("SELECT date_bin('0s', now())")).toContain('has to be positive');
});

test("a date that is read from text is not taken for a group's key that reads the same text in the session's zone", async () => {
  const query = `SELECT to_date(day, '%F'), to_timestamp_seconds(day, '%F') FROM (VALUES ('2025-01-02')) days (day)
    GROUP BY day, to_timestamp_seconds(day, '%F')`;
  expect(await lines(query, '+08:00')).toEqual(['2025-01-02|2025-01-01T16:00:00']);
});

test("a literal without an offset is in the session's zone, for INSERT, CAST and comparisons alike", async () => {
  await run(
    "CREATE TABLE zoned (ts TIMESTAMP TIME INDEX, seen TIMESTAMP); INSERT INTO zoned VALUES ('2025-01-01 09:00:00', now())",
    '+08:00',
  );
  expect(
    await lines(
      "SELECT ts, ts = '2025-01-01 09:00', ts = '2025-01-01 09:00'::TIMESTAMP, ts = '2025-01-01T01:00Z', ts::STRING FROM zoned",
      '+08:00',
    ),
  ).toEqual(['2025-01-01T01:00:00|true|true|true|2025-01-01T09:00:00']);
});

test('named zones follow their clock changes', async () => {
  const paris = (query: string) => lines(query, 'Europe/Paris');
  expect(await paris("SELECT '2024-03-31 02:30'::TIMESTAMP, '2024-10-27 02:30'::TIMESTAMP")).toEqual([
    '2024-03-31T01:30:00|2024-10-27T00:30:00',
  ]);
  expect(
    await paris(
      "SELECT t + INTERVAL '1 day', t + INTERVAL '24 hours' FROM (SELECT '2024-03-30 12:00'::TIMESTAMP t) LIMIT 1",
    ),
  ).toEqual(['2024-03-31T10:00:00|2024-03-31T11:00:00']);
  expect(
    await paris(
      "SELECT date_trunc('day', value), count(DISTINCT date_trunc('hour', value)) FROM range('2024-10-27'::TIMESTAMP, '2024-10-28'::TIMESTAMP, '30m') GROUP BY 1",
    ),
  ).toEqual(['2024-10-26T22:00:00|25']);
  expect(
    await paris(
      "SELECT date_format(t, '%H %:z'), extract(hour FROM t AT TIME ZONE 'Asia/Kolkata') FROM (SELECT '2024-07-01T00:00Z'::TIMESTAMP t)",
    ),
  ).toEqual(['02 +02:00|5']);
});

test('calendar functions give the same for a constant as for a column, in any zone', async () => {
  const parts = ['hour', 'day', 'week', 'month', 'quarter', 'year'];
  const list = (time: string) => [
    ...parts.map((part) => `date_trunc('${part}', ${time})`),
    `${time}::DATE`,
    `date_bin('7h', ${time}, 5)`,
    `${time} - INTERVAL '1 month 1 day'`,
  ];
  await fc.assert(
    fc.asyncProperty(
      fc.bigInt({ min: -(10n ** 14n), max: 10n ** 14n }),
      fc.constantFrom('UTC', '-03:30', 'Australia/Lord_Howe'),
      async (millis, zone) => {
        const time = `(${millis})::TIMESTAMP`;
        expect(await lines(`SELECT ${list(`(SELECT ${time})`)}`, zone)).toEqual(
          await lines(`SELECT ${list(time)}`, zone),
        );
      },
    ),
    { seed: 5, numRuns: 40 },
  );
});
