import fc from 'fast-check';
import { expect, test } from 'vitest';
import { cellText, lineText } from '../../layers/console/data/cell-text.ts';
import { csvOf } from '../../layers/console/data/csv.ts';
import { exactJsonText, parseExactJson } from '../../layers/console/data/exact-json.ts';
import { placeOf } from '../../layers/console/data/fault.ts';
import { roundedText, tickTexts } from '../../layers/console/data/quantities.ts';
import type { Cell } from '../../layers/console/data/result.ts';
import { plotOf } from '../../layers/console/data/series.ts';
import { sortedRows } from '../../layers/console/data/sort.ts';
import { inTreeOrder } from '../../layers/console/data/span-tree.ts';

test('JSON reads back exactly, whatever its strings hold', () => {
  const integer = fc.bigInt(-(2n ** 64n), 2n ** 64n).map((n) => (Number.isSafeInteger(Number(n)) ? Number(n) : n));
  const text = fc.string({ unit: fc.constantFrom('"', '\\', '9007199254740993', ',', '-', 'é', '__proto__') });
  const float = fc.double({ noNaN: true, min: 1e-300, max: 1e15 });
  const { cell } = fc.letrec<{ cell: Cell }>((tie) => ({
    cell: fc.oneof(
      { maxDepth: 3 },
      integer,
      text,
      float,
      fc.constant(null),
      fc.array(tie('cell')),
      fc.dictionary(text, tie('cell')),
    ),
  }));
  fc.assert(
    fc.property(cell, (value) => void expect(parseExactJson(exactJsonText(value))).toEqual(value)),
    { seed: 1, numRuns: 300 },
  );
  expect(parseExactJson('[100000000000000000000.0,1e+21,0.12345678901234567]')).toEqual([
    1e20, 1e21, 0.12345678901234566,
  ]);
});

test.each<[string, Cell, string]>([
  ['TimestampNanosecond', -1, '1969-12-31 23:59:59.999999999'],
  ['TimestampNanosecond', 9223372036854775807n, '2262-04-11 23:47:16.854775807'],
  ['TimestampMillisecond', 1500, '1970-01-01 00:00:01.500'],
  ['TimestampSecond', 60, '1970-01-01 00:01:00'],
  ['Date', -1, '1969-12-31'],
  ['TimeMicrosecond', 3_600_000_001, '01:00:00.000001'],
  ['DurationMillisecond', 20, '20 milliseconds'],
  [
    'IntervalMonthDayNano',
    (-2n << 96n) | (3n << 64n) | BigInt.asUintN(64, -1_500_000_000n),
    '-2 months 3 days -1.5 seconds',
  ],
  ['IntervalMonthDayNano', 100_000_000_000, '100 seconds'],
  ['Binary', [0, 255], '0x00ff'],
  ['Json', 'text', '"text"'],
  ['List<UInt64>', [18446744073709551615n, null], '[18446744073709551615,null]'],
])('a %s of %s reads %s', (type, value, text) => {
  expect(cellText(value, type)).toBe(text);
});

const column = (type: string, ...values: Cell[]) => ({
  columns: [{ name: 'c', type }],
  rows: values.map((value) => [value]),
});

test('a download holds no formula, wherever a spreadsheet splits its cells', () => {
  const lines = csvOf(column('String', '=A1', '+x', '-1', 'a;=A1', '', null)).split('\r\n');
  expect(lines.slice(1)).toEqual(["'=A1", "'+x", '-1', '"a;=A1"', '""', '""', '']);
  expect(
    csvOf(column('Float64', -1e-7, -Infinity))
      .split('\r\n')
      .slice(1),
  ).toEqual(['-1e-7', "'-Infinity", '']);
});

test('sorting is exact, and leaves nulls last', () => {
  const sorted = (result: ReturnType<typeof column>, descending: boolean) =>
    sortedRows(result, { column: 0, descending }).flat();
  expect(sorted(column('Int64', null, 2n ** 60n, 2n ** 60n + 1n, 3), true)).toEqual([
    2n ** 60n + 1n,
    2n ** 60n,
    3,
    null,
  ]);
  expect(sorted(column('Decimal(9, 2)', '10.00', null, '-0.50', '9.00'), false)).toEqual([
    '-0.50',
    '9.00',
    '10.00',
    null,
  ]);
});

test('a line breaks where a step is missing, and a chart says what it leaves out', () => {
  const columns = [
    { name: 't', type: 'TimestampMillisecond' },
    { name: 'v', type: 'Float64' },
  ];
  const plot = plotOf({
    columns,
    rows: [
      [40, 3],
      [10, 0],
      [10, 1],
      [20, 2],
    ],
    step: 10,
  });
  expect(plot).toEqual({
    times: [10, 20, 30, 40],
    series: [{ name: 'v', values: [1, 2, null, 3] }],
    notes: [expect.stringContaining('1 are not')],
  });
});

test('a waterfall keeps orphans and cycles, and shows a span that was sent twice once', () => {
  const span = (id: string, parent: string | null, start: bigint) => ({
    id,
    parent,
    start,
    name: '',
    service: '',
    duration: 1n,
    failed: false,
    fields: [],
  });
  const spans = [
    span('x', 'y', 5n),
    span('y', 'x', 6n),
    span('child', 'root', 3n),
    span('root', null, 1n),
    span('orphan', 'lost', 2n),
    span('root', null, 1n),
  ];
  expect(inTreeOrder(spans).map(({ span, depth }) => `${depth} ${span.id}`)).toEqual([
    '0 root',
    '1 child',
    '0 orphan',
    '0 x',
    '1 y',
  ]);
});

test.each([
  ['Expected a name at line 2, column 5', 'SELECT 1\nFROM', 'FROM'],
  ['1:6: parse error: unexpected', 'rate(]', ']'],
  ['There is no table "public.a+b"', 'SELECT 1 FROM "a+b"', 'a+b'],
  ['Division by zero', 'SELECT 1 / 0', undefined],
])('"%s" points into %j', (message, text, marked) => {
  const place = placeOf(message, text);
  expect(place && text.slice(place.from, place.to)).toBe(marked);
});

test.each([
  [[0, 0.25, 0.5], '0 0.25 0.5'],
  [[-2500, 0, 2500], '-2,500 0 2,500'],
  [[0, 12.5e9, 25e9], '0 12.5G 25G'],
  [[1e9, 1e9 + 2.5, 1e9 + 5], '1,000,000,000 1,000,000,002.5 1,000,000,005'],
  [[0.1, 0.2, 0.1 + 0.2], '0.1 0.2 0.3'],
  [[1e-7, 1.5e-7], '1e-7 1.5e-7'],
  [[0], '0'],
])('an axis tells the ticks %j apart', (ticks, expected) => {
  expect(tickTexts(ticks).join(' ')).toBe(expected);
});

test('a legend keeps every whole digit', () => {
  expect([1_000_000_007, 1 / 3, 2e-9].map(roundedText)).toEqual(['1,000,000,007', '0.33333', '2.0000e-9']);
});

test('a line of text shows its breaks, and cannot be turned round', () => {
  expect(lineText('a\r\nb\tc\u202ed\0 and more', 9)).toBe('a↵b→c�d�');
});
