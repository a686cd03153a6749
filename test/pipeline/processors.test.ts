// biome-ignore-all lint/suspicious/noTemplateCurlyInString: pipelines have a template syntax of their own
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { outputs } from './outputs.ts';

/** What one processor makes of a record whose field `f` holds `value`. YAML is a superset of JSON. */
function apply(name: string, options: object, value: unknown) {
  return outputs(JSON.stringify({ processors: [{ [name]: { field: 'f', ...options } }] }), { f: value })[0];
}

const DAY = 86_400n * 10n ** 9n;

test.each([
  ['date', { formats: ['%Y/%m/%d', '%d %b %Y'] }, '02 Jan 1970', { f: DAY }],
  ['date', { formats: '%F %T%.3f', timezone: 'Asia/Tokyo' }, '1970-01-02 09:00:00.001', { f: DAY + 1_000_000n }],
  ['date', { formats: '%F %R %z', timezone: 'Asia/Tokyo' }, '1970-01-01 19:00 -0500', { f: DAY }],
  ['date', { formats: '%Y%m%d' }, 19700102, { f: DAY }],
  ['date', {}, '1970-01-02T00:00:00.000000001Z', { f: DAY + 1n }],
  ['epoch', {}, '1500', { f: 1500n }],
  ['epoch', { resolution: 'sec' }, 12.75, { f: 12n }],
  ['epoch', { resolution: 'nano' }, '1700000000123456789', { f: 1_700_000_000_123_456_789n }],
  ['gsub', { pattern: '\\.', replacement: '-' }, '1.2.3', { f: '1-2-3' }],
  ['gsub', { pattern: '(?<k>\\w+)=(\\d+)', replacement: '$2$$${k}s' }, 'a=1 b=2', { f: '1$as 2$bs' }],
  ['gsub', { pattern: 'x*', replacement: '-' }, 'ax😀', { f: '-a-😀-' }],
  ['gsub', { pattern: 'a', replacement: '' }, ['ab', 'ca'], { f: '["b","c"]' }],
  ['join', { separator: ' | ' }, ['a', 1, true, { b: 2 }], { f: 'a | 1 | true | {"b":2}' }],
  ['letter', {}, 'ÉTÉ', { f: 'été' }],
  ['letter', { method: 'upper', field: 'f, g' }, 'ab', { f: 'ab', g: 'AB' }],
  [
    'letter',
    { method: 'capital', field: { key: 'f', rename_to: 'g' } },
    'élan VITAL',
    { f: 'élan VITAL', g: 'Élan VITAL' },
  ],
  ['regex', { pattern: 'id=(?<id>\\d+)(?<more>!)?' }, 'x id=42', { f: 'x id=42', f_id: '42' }],
  ['regex', { patterns: ['(?P<a>a)', '(?<z>z)', '(?<b>b)'], field: 'f, g' }, 'ab', { f: 'ab', g_a: 'a', g_b: 'b' }],
  ['urlencoding', {}, "a b/é'~", { f: 'a%20b%2F%C3%A9%27~' }],
  ['urlencoding', { method: 'decode' }, 'a+%C3%a9%20100%', { f: 'a+é 100%' }],
  ['csv', {}, 'a,"b,""c""",,"",d', { f: '["a","b,\\"c\\"",null,null,"d"]' }],
  [
    'csv',
    { target_fields: 'a,,c,d', separator: ';', quote: "'", trim: true },
    " 1 ;2; '3;4' ",
    { f: " 1 ;2; '3;4' ", a: '1', c: '3;4' },
  ],
  [
    'csv',
    { field: 'f, a, b, c', separator: '\t', trim: true, empty_value: '-' },
    '\tx',
    { f: '\tx', a: '-', b: 'x', c: '-' },
  ],
  ['json_parse', {}, '{"n": 9007199254740993}', { f: '{"n":9007199254740993}' }],
  ['simple_extract', { key: 'a.b' }, { a: { b: 5 } }, { f: 5n }],
  ['simple_extract', { key: 'a.b.c' }, { a: { b: 5 } }, {}],
])('%s with %j', (name, options, value, expected) => {
  expect(apply(name, options, value)).toEqual(expected);
});

test.each([
  ['date', { formats: '%F' }, '2023-02-30', /"2023-02-30", which is not a time in the format "%F"/],
  ['date', { formats: '%F' }, '9999-01-01', /from 1678 to 2261/],
  ['epoch', {}, 'soon', /not a count of milliseconds/],
  ['gsub', { pattern: 'a', replacement: 'b' }, 1.5, /holds the number 1.5, which is not a string/],
  ['join', { separator: ',' }, 'a', /not an array/],
  ['urlencoding', { method: 'decode' }, 'caf%E9', /not UTF-8 once decoded/],
  ['csv', {}, 'a,"b', /a quote is not closed/],
  ['json_parse', {}, '{', /not JSON: expected a key/],
  ['letter', {}, null, /Line 1: in processor 1 \(letter\), the field "f" is missing/],
  ['dissect', { pattern: '%{a} [%{b}]' }, 'x [y', /there is no "]" after %\{b}/],
  ['dissect', { pattern: '<%{a}' }, 'x', /does not begin with "<"/],
])('%s with %j refuses %j', (name, options, value, error) => {
  expect(() => apply(name, options, value)).toThrow(error);
});

test('ignore_missing passes over one field and still does the others', () => {
  expect(outputs('processors: [letter: {fields: [a, b], ignore_missing: true}]', { b: 'X' })).toEqual([{ b: 'x' }]);
});

test.each([
  ['[%{a}] %{b}', '[x y] z w', { a: 'x y', b: 'z w' }],
  ['%{a},%{b},%{c}', ',,', { a: '', b: '', c: '' }],
  ['%{a}::%{b};', 'x:y::z; and more', { a: 'x:y', b: 'z' }],
  ['%{a->} %{b}', 'x    y', { a: 'x', b: 'y' }],
  ['%{->}-=%{b}', 'x-=-=-=y', { b: 'y' }],
  ['%{} %{?skip} %{a}', '1 2 3', { a: '3' }],
  ['%{a} %{b} %{+a}', '1 2 3', { a: '1 3', b: '2' }],
  ['%{+a/3} %{+a/1->} %{+a/2}', '1 2  3', { a: '2 3 1' }],
  ['%{&y} %{*x}=%{&x} %{*y}', '1 k=2 j', { k: '2', j: '1' }],
  ['%{*key}=%{&value}', 'k=v', { k: 'v' }],
])('dissect splits by %s', (pattern, line, fields) => {
  expect(apply('dissect', { patterns: [pattern] }, line)).toEqual({ f: line, ...fields });
});

test('dissect takes the first pattern that matches, and nothing from those before', () => {
  const options = { patterns: ['%{x} %{y}!', '%{+a} %{+a}', '%{z}'], append_separator: '' };
  expect(apply('dissect', options, '1 2')).toEqual({ f: '1 2', a: '12' });
});

test.each([
  [{}, `can't open "a 1" (code 7) on 10.0.0.1:80 after 35 ms`, "can't open   on  after  ms"],
  [{ presets: ['numbers', 'uuid'] }, 'job 0a1b2c3d-0000-4000-8000-00000000abcd try 2', 'job  try '],
  [{ presets: 'ip' }, 'fe80::1 [::1]:443 at 12:30:45 in std::vec', '  at 12:30:45 in std::vec'],
  [{ regex: ['user-\\w+'] }, 'user-ab took 5', ' took 5'],
])('digest with %j', (options, line, digest) => {
  expect(apply('digest', options, line)).toEqual({ f: line, f_digest: digest });
});

test('select keeps and renames fields, or removes them', () => {
  const record = { a: 'x', b: 'y', c: 'z' };
  expect(outputs('processors: [select: {fields: ["a, b", "b, a", absent]}]', record)).toEqual([{ a: 'y', b: 'x' }]);
  expect(outputs('processors: [select: {type: exclude, fields: [a, c]}]', record)).toEqual([{ b: 'y' }]);
});

test.each([
  ['targets: [debug, 5]', ['INFO', undefined]],
  ['targets: [debug, 5], case_insensitive: false', ['DEBUG', 'INFO', undefined]],
  ['targets: info, match_op: not_in, mode: simple', ['INFO', undefined]],
])('filter with %s', (options, kept) => {
  const rows = outputs(`processors: [filter: {field: f, ${options}}]`, { f: 'DEBUG' }, { f: 'INFO' }, { f: 5 }, {});
  expect(rows.map(({ f }) => f)).toEqual(kept);
});

// With backtracking, or with a search of the rest for each match, none of these would end within the test's limit.
describe('a long line', () => {
  const line = 'a'.repeat(300_000);

  test('passes nested repeats', () => {
    expect(apply('regex', { pattern: '^(?<all>(a+)+)$' }, `${line}!`)).toEqual({ f: `${line}!` });
  });

  test('is refused where every match would read all the rest', () => {
    expect(() => apply('gsub', { pattern: 'a*b|a', replacement: '' }, line)).toThrow('reads the same text again');
  });

  test.each(['a', 'zz|a', '[a-c]', '(a)(z+)?'])('may have a match of %s at every character', (pattern) => {
    expect(apply('gsub', { pattern, replacement: '' }, line)).toEqual({ f: '' });
  });

  test('may be all openers to a digest', () => {
    const openers = ['(', '“', '1:', ' <'].map((opener) => opener.repeat(200_000)).join('');
    expect(apply('digest', { presets: ['quoted', 'bracketed', 'ip', 'uuid'] }, openers)!.f_digest).toHaveLength(
      openers.length,
    );
  });

  test('cannot grow without bound', () => {
    const doubling = Array(40).fill({ gsub: { field: 'f', pattern: '.+', replacement: '$0$0' } });
    expect(() => outputs(JSON.stringify({ processors: doubling }), { f: 'ab' })).toThrow('more than a million');
  });

  test('has the same replacements as RegExp gives', () => {
    const text = fc.string({ unit: fc.constantFrom(...'ab1 😀'), minLength: 200, maxLength: 400 });
    const pattern = fc.constantFrom('ab', 'a+b', '\\d|ba', '\\bb', '^a|b$', '(a|b)1', '[^a]{2}', 'ab1|b1a|1 a');
    fc.assert(
      fc.property(text, pattern, (value, source) => {
        const f = value.replace(new RegExp(source, 'gu'), '<$&>');
        expect(apply('gsub', { pattern: source, replacement: '<$0>' }, value)).toEqual({ f });
      }),
      { seed: 4, numRuns: 200 },
    );
  });
});
