import { expect, it } from 'vitest';
import { useCalls } from './calls.ts';

const { check, lines, types } = useCalls();
const HUGE = '9223372036854775807';

it('changes case by Unicode’s full rules', () =>
  check([
    ["upper('straße ﬁn')", 'STRASSE FIN'],
    ["ucase('señor')", 'SEÑOR'],
    ["lower('ΟΔΟΣ')", 'οδος'],
    ["lcase('ÉCOLE')", 'école'],
    ["initcap('o''neil 2nd éCOLE')", "O'Neil 2nd École"],
    ['upper(NULL)', 'null'],
  ]));

it('agrees with JavaScript on the case of every letter in the common scripts', async () => {
  const codes = 'SELECT chr(value) AS c FROM generate_series(192, 8191) UNION ALL SELECT chr(64257)';
  const rows = await lines(
    `SELECT c, upper(c), lower(c) FROM (${codes}) WHERE c ~ '\\p{Greek}|\\p{Latin}|\\p{Armenian}'`,
  );
  const mapped = rows.map((row) => row.split('|')[0]!).map((c) => `${c}|${c.toUpperCase()}|${c.toLowerCase()}`);
  // Which of the newest letters have a capital depends on the version of Unicode.
  const settled = (row: string) => !/^[ƛɤ]/.test(row);
  expect(rows.filter(settled)).toEqual(mapped.filter(settled));
});

it('counts and cuts in code points', () =>
  check([
    ["length('a😀é')", '3'],
    ["octet_length('a😀é')", '7'],
    ["octet_length(x'ff00')", '2'],
    ["bit_length('é')", '16'],
    ["ascii('😀')", '128512'],
    ['chr(233)', 'é'],
    ['chr(55296)', /Unicode scalar value/],
    ["reverse('a😀b')", 'b😀a'],
    ["reverse('e\u0301x')", 'x\u0301e'],
    ["levenshtein('a😀c', 'abc')", '1'],
    ["levenshtein('mill', 'hills')", '2'],
    ["substr('millrace', -2, 5)", 'mi'],
    ["substr('millrace', -9)", 'millrace'],
    [`substr('millrace', 5, ${HUGE})`, 'race'],
    [`substr('millrace', ${HUGE}, ${HUGE})`, ''],
    ["substr('millrace', 2, -1)", /length of 0 or more/],
    ["mid('millrace', 2, NULL)", 'null'],
    ["left('millrace', -4)", 'mill'],
    [`right('millrace', ${HUGE})`, 'millrace'],
    ["right('millrace', -4)", 'race'],
  ]));

it('joins, trims and pads', () =>
  check([
    ["concat('a', NULL, 1.5, true)", 'a1.5true'],
    ["concat_ws('-', 'a', NULL, 2)", 'a-2'],
    ["concat_ws(NULL, 'a')", 'null'],
    ["btrim(' \u00a0a ')", '\u00a0a'],
    ["ltrim('xyax', 'yx')", 'ax'],
    ["rtrim('a', NULL)", 'null'],
    ["lpad('7', 4, 'ab')", 'aba7'],
    ["rpad('7', 3)", '7  '],
    ["lpad('abc', 5, '')", 'abc'],
    ["rpad('abc', -1, 'x')", ''],
    ["lpad('abc', NULL)", 'null'],
    [`repeat('', ${HUGE})`, ''],
    ['space(2)', '  '],
  ]));

it('finds, replaces and splits', () =>
  check([
    ["contains('millrace', 'llr')", 'true'],
    ["starts_with('a%b', 'a_')", 'false'],
    ["ends_with('millrace', '')", 'true'],
    ["instr('é-x', 'x')", '3'],
    ["locate('l', 'millrace', 4)", '4'],
    ["locate('l', 'millrace', 0)", '0'],
    ["locate('', 'ab', 4)", '0'],
    ["locate('l', 'millrace', NULL)", 'null'],
    ["replace('a.b', '.', '..')", 'a..b'],
    ["replace('a😀', '', '\\1')", '\\1a\\1😀\\1'],
    ["translate('banana', 'an', 'o')", 'booo'],
    ["overlay('millrace', 'XY', 2)", 'mXYlrace'],
    ["overlay('millrace', 'XY', 2, 0)", 'mXYillrace'],
    ["overlay('millrace', 'XY', 0)", /positions from 1/],
    ["insert('millrace', 5, -1, 'pond')", 'millpond'],
    ["insert('mill', 9, 1, 'x')", 'mill'],
    ["insert('mill', 9, 1, NULL)", 'null'],
    ["split_part('a/b/c', '/', -1)", 'c'],
    ["split_part('a/b/c', '/', 4)", ''],
    ["split_part('abc', '', 1)", 'abc'],
    ["split_part('abc', '', 2)", ''],
    ["split_part('abc', '/', NULL)", 'null'],
    ["split_part('abc', '/', 0)", /counts parts from 1/],
    ["substr_index('a::b::c', '::', 2)", 'a::b'],
    ["substring_index('é:::b', '::', -1)", 'b'],
    [`substr_index('a.b', '.', -${HUGE})`, 'a.b'],
    ["substr_index('a.b', '.', 0)", ''],
    ["substr_index('a.b', NULL, 1)", 'null'],
    ["find_in_set('c', 'a,,c')", '3'],
    ["find_in_set('x', 'a')", '0'],
    ["find_in_set(NULL, 'a')", 'null'],
    ["elt(-1, 'a', 'b')", 'null'],
    ["field('b', NULL, 'b')", '2'],
  ]));

it('refuses to build a huge string', () =>
  check([
    [`repeat('ab', ${HUGE})`, /repeat would lengthen a string by more than 1 MiB/],
    [`space(${HUGE})`, /more than 1 MiB/],
    ["lpad('a', 2000000000)", /more than 1 MiB/],
    ["rpad('a', 300000, '😀')", /more than 1 MiB/],
    ["replace(space(2000), ' ', space(2000))", /more than 1 MiB/],
    ["replace(space(2000), '', space(2000))", /more than 1 MiB/],
    ["regexp_replace(space(2000), ' ', space(2000), 'g')", /more than 1 MiB/],
    ["regexp_replace(space(900000), '.+', '$0$0$0')", /more than 1 MiB/],
    ["levenshtein(space(20000), 'a')", /at most 2000 characters/],
    ["length(repeat('a', 1000000))", '1000000'],
  ]));

it('matches regular expressions, with flags', () =>
  check([
    ["regexp_like('Disk FULL', 'full', 'i')", 'true'],
    ["regexp_like('a\nb', '^b', 'm')", 'true'],
    ["regexp_like('a\nb', 'a.b')", 'false'],
    ["regexp_like('a', 'a', NULL)", 'null'],
    ["regexp_like('a', 'a', 'g')", /has no flag 'g'/],
    ["regexp_like('a', '(')", /^EngineExecuteQuery.*\(/],
    [`regexp_like('${'a'.repeat(60)}!', '^(a+)+$')`, 'false'],
    ["regexp_extract('took 35ms', '(\\d+)ms')", '35ms'],
    ["regexp_extract('took', '\\d')", 'null'],
    ["regexp_match('k=v', '(?<key>\\w)=(x)?(\\w)')", '[k, , v]'],
    ["regexp_match('abcdefghijk', '(.)(.)(.)(.)(.)(.)(.)(.)(.)(.)')", '[a, b, c, d, e, f, g, h, i, j]'],
    ["regexp_match('aaa', 'a+', 'U')", '[a]'],
    ["regexp_match('aaa', 'b')", 'null'],
    ["regexp_count('aAaA', 'a', 2, 'i')", '3'],
    ["regexp_count('a', 'a', 0)", /positions from 1/],
    ["regexp_instr('😀 ab ab', 'a(b)', 2, 2, '', 1)", '7'],
    ["regexp_instr('ab', 'x')", '0'],
  ]));

it('replaces matches alike in DuckDB and in JavaScript', () =>
  check([
    ["regexp_replace('a1b22', '\\d+', '#')", 'a#b22'],
    ["regexp_replace('a1b22', '(\\d+)', '<\\1>', 'g')", 'a<1>b<22>'],
    // biome-ignore lint/suspicious/noTemplateCurlyInString: a group in a replacement
    ["regexp_replace('k=v', '(?<key>.)=(.)', '${2}x$key$$$7')", 'vxk$'],
    ["regexp_replace('a/b', '/', '\\')", 'a\\b'],
    ["regexp_replace('😀xb', 'x*', '-', 'g')", '-😀-b-'],
    ["regexp_replace('aAa', '^a', '', 'gi')", 'Aa'],
    ["regexp_replace('a', 'a', NULL)", 'null'],
    ["regexp_replace(concat('a', ''), 'a', '\\b$0')", '\\ba'],
    ["regexp_replace(concat('😀xb', ''), 'x*', '-', 'g')", '-😀-b-'],
    ["regexp_replace(concat('k=v', ''), '(?<key>.)=(x)?(.)', '$3\\2$key')", 'vk'],
  ]));

it('hashes, encodes and formats', async () => {
  await check([
    ["md5('abc')", '900150983cd24fb0d6963f7d28e17f72'],
    ['to_hex(-1)', 'ffffffffffffffff'],
    ['to_hex(255::INT)', 'ff'],
    ['format(9007199254740993, 1)', '9,007,199,254,740,993.0'],
    ['format(-999.995, 2)', '-1,000.00'],
    ['format(1234.5, -1)', '1,235'],
  ]);
  const starts = { sha224: '23097d22', sha256: 'ba7816bf', sha384: 'cb00753f', sha512: 'ddaf35a1' };
  const others = { md5: '90015098', blake2s: '508c5e8c', blake2b: 'ba80a53f', blake3: '6437b3ac' };
  const hex = (call: string) => `left(encode(${call}, 'hex'), 8)`;
  await check(
    [
      ...Object.entries(starts).map(([name, start]) => [hex(`${name}(concat('abc'))`), start] as const),
      ...Object.entries(others).map(([name, start]) => [hex(`digest(concat('abc'), '${name}')`), start] as const),
      ["digest('a', 'crc')", /no digest algorithm 'crc'; use one of md5/],
      ["encode('mill', 'base64')", 'bWlsbA'],
      ["encode('mill', 'base64pad')", 'bWlsbA=='],
      [hex("decode('bWlsbA', 'base64')"), '6d696c6c'],
      [hex("decode('bWlsbA==', 'base64')"), '6d696c6c'],
      [hex("decode('FF00', 'hex')"), 'ff00'],
      ["decode(NULL, 'base64')", 'null'],
      ["decode('f', 'hex')", /not pairs of hexadecimal digits/],
      ["decode('a?', 'base64')", /not base64/],
    ],
    { overColumns: false },
  );
});

it('gives each row a UUID of its own', async () => {
  expect(await lines('SELECT count(DISTINCT upper(uuid())) FROM generate_series(1, 50)')).toEqual(['50']);
});

it('gives DataFusion’s result types', async () => {
  const query = "SELECT length('a'), strpos('a', 'a'), md5('a'), sha256('a'), regexp_count('a', 'a')";
  expect(await types(query)).toEqual(['Int32', 'Int32', 'String', 'Binary', 'Int64']);
});
