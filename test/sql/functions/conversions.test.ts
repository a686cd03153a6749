import { expect, test } from 'vitest';
import { useCalls } from './calls.ts';

const { check, lines, names } = useCalls();

test('a time of day is made from its fields, from text or from a timestamp', () =>
  check([
    ['make_time(7, 5, 59)', '07:05:59'],
    ["make_time('07', '05', '00')", '07:05:00'],
    ['make_time(24, 0, 0)', /no time of day 24:0:0/],
    ['make_time(1, -1, 0)', /no time of day/],
    ["make_date('2024', '02', '29')", '2024-02-29'],
    ["to_time('18:04:09')", '18:04:09'],
    ["to_time('6.04 PM', '%H:%M', '%I.%M %p')", '18:04:00'],
    ["to_time('1969-12-31 22:15:00'::TIMESTAMP)", '22:15:00'],
    ["to_time('noon')", /write a time of day/],
  ]));

test("a cast by Arrow's name can give null in place of an error, and sees through a dictionary", () =>
  check(
    [
      ["arrow_try_cast('41', 'Int8')", '41'],
      ["arrow_try_cast('410', 'Int8')", 'null'],
      ["arrow_cast(41, 'Dictionary(Int32, Utf8)')", '41'],
    ],
    { overColumns: false },
  ));

test('build names the product and its version', async () => {
  expect(await lines("SELECT build() LIKE 'Millrace%' || version()")).toEqual(['true']);
});

test('a struct is written in braces or with AS, and read to any depth', async () => {
  expect(await lines("SELECT get_field({a: {'B c': 3}}, 'a', 'B c'), struct(1 AS a, 2)['c1']")).toEqual(['3|2']);
});

test('structs with the same fields in another order are matched by name', async () => {
  expect(await lines("SELECT {n: 1, s: 'x'} = {s: 'x', n: 1}, {n: 1, s: 2} = {p: 1, q: 2}")).toEqual(['true|true']);
  const both = "SELECT {n: 1, s: 'x'} AS r UNION ALL SELECT {s: word, n: 2.5} FROM (VALUES ('y')) AS t (word)";
  expect(await lines(`SELECT r['n'] * 2 = 5, r['s'] FROM (${both}) ORDER BY 2`)).toEqual(['false|x', 'true|y']);
});

test('calls inside a function that goes by a second name are spelled with spaces', async () => {
  expect(await names("SELECT length(left('ab', 1)), upper(left('ab', 1)), pow(2, 3)")).toEqual([
    'length(left(Utf8("ab"), Int64(1)))',
    'upper(left(Utf8("ab"),Int64(1)))',
    'pow(Int64(2),Int64(3))',
  ]);
});
