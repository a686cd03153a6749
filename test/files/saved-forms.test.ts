import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { DuckDBInstance } from '@duckdb/node-api';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { encodeRows } from '../../layers/engine/files/write/encode.ts';
import { types } from '../../layers/engine/values/data-type.ts';
import { vectorOf } from '../../layers/engine/values/vector.ts';
import { read } from './read.ts';

const ROWS = [
  ['time TimestampMillisecond', 'city String', 'price Float64', 'count Int64'],
  ['2026-03-04T09:05:00', 'Zürich €', '1234.5', '7'],
  ['2026-03-25T15:30:00', 'Oslo', '-0.25', null],
];
const CSV = 'time,city,price,count\n2026-03-04 09:05:00,Zürich €,1234.5,7\n2026-03-25 15:30:00,Oslo,-0.25,\n';
const OBJECTS = [
  '{"time":"2026-03-04 09:05:00","city":"Zürich €","price":1234.5,"count":7}',
  '{"time":"2026-03-25 15:30:00","city":"Oslo","price":-0.25}',
];
const CLEAN = { CSV, JSON: `[\n${OBJECTS.join(',\n')}\n]\n`, NDJSON: `${OBJECTS.join('\n')}\n` };

const dated = (first: string, second: string) => (text: string) =>
  text.replace('2026-03-04 09:05:00', first).replace('2026-03-25 15:30:00', second);

const FORMS: Record<string, (text: string) => string | Buffer> = {
  clean: (text) => text,
  gzipped: (text) => gzipSync(text),
  'a byte-order mark': (text) => `\ufeff${text}`,
  'UTF-16': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  'big-endian UTF-16 with no mark': (text) => Buffer.from(text, 'utf16le').swap16(),
  'Windows-1252': (text) => Buffer.from(text.replace('€', '\x80'), 'latin1'),
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  CR: (text) => text.replaceAll('\n', '\r'),
  'no last line end': (text) => text.trimEnd(),
  'empty lines': (text) => `\n${text.replaceAll('\n', '\n \n')}`,
  'names in upper case': (text) => text.replace(/time|city|price|count/g, (name) => name.toUpperCase()),
  'day-first dates': dated('04/03/2026 09:05', '25/03/2026 15:30'),
  'month-first dates': dated('3/4/2026 9:05 AM', '3/25/2026 3:30 PM'),
  'dates with points': dated('04.03.2026 09:05:00', '25.03.2026 15:30:00'),
  'year-first dates with slashes': dated('2026/03/04 09:05', '2026/3/25 15:30'),
  'named months': dated('4-Mar-2026 09:05', 'Wed March 25 2026 15:30:00 GMT'),
  offsets: dated('2026-03-04T10:05:00+01:00', '25/Mar/2026:10:30:00 -0500'),
  "Go's times": dated('2026-03-04 10:05:00 +0100 CET', '2026-03-25 15:30:00 +0000 UTC'),
  "C's times": dated('Wed Mar  4 09:05:00 2026', 'Wed Mar 25 03:30:00 PM UTC 2026'),
  "JavaScript's times": dated(
    'Wed Mar 04 2026 10:05:00 GMT+0100 (Central European Standard Time)',
    'Wed Mar 25 2026 15:30:00 GMT+0000 (Coordinated Universal Time)',
  ),
  'seconds since 1970': dated('1772615100', '1774452600'),
  'milliseconds since 1970': dated('1772615100000', '1774452600000'),
};

describe.each(Object.entries(CLEAN))('%s gives the same rows', (_, clean) => {
  test.each(Object.entries(FORMS))('%s', async (_, save) => expect(await read(save(clean))).toEqual(ROWS));
});

const european = CSV.replaceAll(',', ';').replace('1234.5', '1.234,5').replace('0.25', '0,25');

test.each(
  Object.entries({
    'semicolons and decimal commas': european,
    'a title that is wider than the header': `Station,Oslo,Norway,hourly,raw\n${CSV}`,
    "Excel's sep line": `sep=;\n${european}`,
    tabs: CSV.replaceAll(',', '\t'),
    'thousands in quotes': CSV.replace('1234.5', '"1,234.5"'),
    'a title': `Prices, by city\nExported,2026-04-01\n\n${CSV}`,
    'a title in a sheet': `Prices;;;\n;;;\n${european};;;\n`,
    'every cell in quotes': CSV.replace(/[^\n]+/g, (line) => `"${line.replaceAll(',', '","')}"`),
    'spaces after commas': CSV.replaceAll(',', ', '),
    'an empty last column': CSV.replaceAll('\n', ',\n'),
    'a repeated header': CSV.replace(',7\n', ',7\ntime,city,price,count\n'),
    'a word for no value': CSV.replace('-0.25,', '-0.25,N/A'),
    'JSON inside an object': `{"unit": "EUR", "data": ${CLEAN.JSON}, "took": 3}`,
    'indented objects one after another': OBJECTS.map((each) => JSON.stringify(JSON.parse(each), null, 2)).join('\n'),
  }),
)('%s gives the same rows', async (_, contents) => expect(await read(contents)).toEqual(ROWS));

test.each([
  [
    'time\n03/04/2026',
    /Line 2.*ambiguous.*--date-order dmy or --date-order mdy/,
    { dateOrder: 'mdy' },
    '2026-03-04T00:00:00',
  ],
  ['{"time":"03/04/2026"}', /Line 1.*--date-order dmy/, { dateOrder: 'dmy' }, '2026-04-03T00:00:00'],
  [
    '[\n{"time":"25/04/26"}]',
    /Line 2.*--date-order dmy or --date-order ymd/,
    { dateOrder: 'dmy' },
    '2026-04-25T00:00:00',
  ],
  ['n;m\n1.234;1', /Line 2.*--decimal point or --decimal comma/, { decimal: 'comma' }, '1234'],
  ['n\tm\n1,234\t1', /Line 2.*--decimal point or --decimal comma/, { decimal: 'comma' }, '1.234'],
  ['time\n20260403', /no clear unit.*--time-format/, { timeFormat: '%Y%m%d' }, '2026-04-03T00:00:00'],
  ['time\n46115.5', /no clear unit/, { timeFormat: 'excel' }, '2026-04-03T12:00:00'],
  ['Station,Oslo\nday,n\n2026-01-01,1', /Lines 1 and 2.*--skip-lines 1/, { skipLines: 1 }, '2026-01-01'],
  ['n\n1\n2\n?', /Line 4.*"\?" is not a number.*--null/, { null: '?' }, '1'],
  ['2026-01-01,1\n2026-01-02,2', /Line 1.*looks like data.*--columns/, { columns: ['day', 'n'] }, '2026-01-01'],
  [
    Buffer.from('city\n\xcc\xee\xf1\xea\xe2\xe0', 'latin1'),
    /Line 2.*--encoding/,
    { encoding: 'windows-1251' },
    'Москва',
  ],
] as const)('%j is refused until a setting settles it', async (contents, message, options, first) => {
  await expect(read(contents)).rejects.toThrow(message);
  expect((await read(contents, options))[1]![0]).toBe(first);
});

test.each([
  ['time\n13/04/2026\n04/13/2026', /Line 3.*another order/],
  ['time\n2026-02-30 10:00', /Line 2.*does not fit/],
  ['time\n2026-02-03 10:00 CST', /Line 2.*does not fit/],
  ['time\nWed Mar 25 10:00:00 CST 2026', /Line 2.*does not fit/],
  ['[["a"],[1]]', /Line 1.*a row, which is an object/],
  ['time\n1.77262E+12', /Line 2.*does not fit/],
  ['a,b\n"x\ny",1\nz', /Line 4 has 1 cells for 2 columns/],
  ['a,b\nx,1\ny,1,5\nz,2', /Line 3 has 3 cells/],
  ['a,b\n"open,1\n"next",2\n', /quote is not closed/],
  ['a,a\nx,y', /Two columns/],
  ['n\n0.5\n9007199254740993', /Line 3.*does not fit Float64/],
  ['{"a":1}\n{"a":2,}\n', /Line 2: the JSON is not valid/],
  ['[{"a":1},\n{"a":2}', /Line 2: the JSON is not valid/],
  ['{"a":[{"n":1}],"b":[{"n":2}]}', /Both "a" and "b"/],
  [gzipSync(CSV).subarray(0, 40), /cut short/],
  [Buffer.concat([Buffer.from('a\né\n'), Buffer.from([0xe9])]), /not all UTF-8/],
])('%j is refused, and not misread', (contents, message) => expect(read(contents)).rejects.toThrow(message));

test.each([
  ['n\n+4712345678', '+4712345678', undefined],
  ['n\n1.2.30\n10.4.12', '1.2.30', /may not be a date; --types n=date/],
  ['n\n12.5%', '12.5%', /has a unit/],
  ['n\n$5', '$5', /has a unit/],
  ['n\n3 kg', '3 kg', /has a unit/],
  ['{"n":"1.5"}', '1.5', /in quotes; --types n=double/],
])('%j stays text, with a note where that may surprise', async (contents, first, note) => {
  const notes: string[] = [];
  const rows = await read(contents, { note: (message) => notes.push(message) });
  expect(rows.slice(0, 2)).toEqual([['n String'], [first]]);
  expect(notes).toEqual(note ? [expect.stringMatching(note)] : []);
});

test("JSON keeps the digits of a time, and may have Python's floats and the marks of joined files", async () => {
  const lines = [
    '\ufeff{"time":1774432800.123456789,"n":NaN,"s":NaN}',
    '\ufeff{"time":1774432801,"n":-Infinity,"s":"a"}',
    '{"time":1774432802,"n":0.30000000000000004,"s":"b"}',
  ];
  expect(await read(lines.join('\n'))).toEqual([
    ['time TimestampNanosecond', 'n Float64', 's String'],
    ['2026-03-25T10:00:00.123456789', 'NaN', null],
    ['2026-03-25T10:00:01', '-inf', 'a'],
    ['2026-03-25T10:00:02', '0.30000000000000004', 'b'],
  ]);
});

test.each(['Day;Clock;n\n25.03.2026;10:30;1', '{"Day":"3/25/2026","Clock":"10:30 AM","n":1}'])(
  'a date and a time of day are joined in %j',
  async (contents) => {
    expect(await read(contents, { timeColumn: 'day,clock' })).toEqual([
      ['day TimestampMillisecond', 'n Int64'],
      ['2026-03-25T10:30:00', '1'],
    ]);
  },
);

test('text that only resembles a number stays text', async () => {
  expect((await read('zip,ip,serial,size\n0150,192.168.100.200,123456789012345678901,5" disk'))[1]).toEqual([
    '0150',
    '192.168.100.200',
    '123456789012345678901',
    '5" disk',
  ]);
});

test.each(['csv', 'json', 'ndjson'] as const)('any texts come back from %s, across its pieces', async (format) => {
  const unit = fc.constantFrom(...'",;\t\r\n \'=ø😀\\{}x');
  const texts = fc.sample(fc.option(fc.string({ unit, maxLength: 40 })), { seed: 11, numRuns: 8000 });
  const columns = [
    { name: 'key', type: types.string },
    { name: 'text', type: types.string },
  ];
  async function* batches() {
    yield {
      rowCount: texts.length,
      vectors: [
        vectorOf(
          types.string,
          texts.map(() => 'k'),
        ),
        vectorOf(types.string, texts),
      ],
    };
  }
  let written = '';
  for await (const chunk of encodeRows({ columns, batches: batches() }, { format })) written += chunk;
  expect((await read(written)).slice(1).map((row) => row[1])).toEqual(texts);
});

test.each(['zstd', 'snappy', 'gzip'])("DuckDB's Parquet with %s is read exactly", async (codec) => {
  const folder = await mkdtemp(join(tmpdir(), 'millrace-parquet-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  const duckDb = await DuckDBInstance.create(':memory:', {
    autoinstall_known_extensions: 'false',
    autoload_known_extensions: 'false',
  });
  await (
    await duckDb.connect()
  ).run(`COPY (SELECT '2026-01-01 00:00:00.123456789'::TIMESTAMP_NS AS time, -1.05::DECIMAL(4,2) AS small,
    12345678901234567890.123::DECIMAL(30,3) AS wide, {'a': [1, NULL], 'b': 1.5::DECIMAL(3,1)} AS nest, TIME '01:02:03' AS clock)
    TO '${folder}/f' (FORMAT parquet, COMPRESSION ${codec})`);
  duckDb.closeSync();
  expect(await read(gzipSync(await readFile(join(folder, 'f'))))).toEqual([
    ['time TimestampNanosecond', 'small Decimal(4, 2)', 'wide Decimal(30, 3)', 'nest Json', 'clock String'],
    ['2026-01-01T00:00:00.123456789', '-1.05', '12345678901234567890.123', '{"a":[1,null],"b":"1.5"}', '01:02:03'],
  ]);
});
