import { expect, test } from 'vitest';
import { compilePipeline } from '../../layers/engine/pipeline/compile.ts';

/** The options begin on line 5. */
const processor = (name: string, ...options: string[]) =>
  [
    'processors:',
    '  - letter: {field: a}',
    `  - ${name}:`,
    '      field: f',
    ...options.map((line) => `      ${line}`),
  ].join('\n');

/** The options begin on line 4. */
const transform = (...options: string[]) =>
  [
    'transform:',
    '  - {field: t, type: time, index: timestamp}',
    '  - field: f',
    ...options.map((line) => `    ${line}`),
  ].join('\n');

test.each([
  [processor('gsub', 'pattern: a', 'replacement:', '  - b'), 6, '"gsub.replacement" must be a string, not a list'],
  [processor('gsub', 'pattern: a'), 3, '"gsub.replacement" is missing'],
  [processor('gsub', 'patern: a', 'replacement: b'), 5, 'has no option "patern"'],
  [processor('gsub', 'pattern: a', 'replacement: $1'), 6, 'no group "1"'],
  [processor('gsub', 'pattern: (?=a)', 'replacement: b'), 5, 'no lookaround'],
  [processor('regex', 'patterns:', '  - (?<a>a)', '  - b'), 7, 'needs a named group'],
  [processor('regex', 'pattern: (?<a>a)\\1'), 5, 'backreferences'],
  [processor('regex', `pattern: (?<a>${'.{1000}'.repeat(6)})`), 5, 'too large'],
  [processor('regex'), 3, '"patterns" is missing'],
  [processor('date', 'formats:', '  - "%Y"', '  - "%Q"'), 7, '%Q'],
  [processor('date', 'formats: "%b %e %T"'), 5, 'has no year'],
  [processor('date', 'timezone: Mars/Olympus'), 5, 'no time zone "Mars/Olympus"'],
  [processor('epoch', 'resolution: hours'), 5, 'must be one of s, sec'],
  [processor('letter', 'ignore_missing: maybe'), 5, 'must be true or false, not "maybe"'],
  [processor('csv', 'separator: "||"'), 5, 'must be one character'],
  [processor('dissect', 'pattern: "%{a}%{b}"'), 5, 'needs a delimiter'],
  [processor('dissect', 'pattern: "%{a"'), 5, 'no closing brace'],
  [processor('dissect', 'pattern: "%{a} %{a}"'), 5, 'appears twice'],
  [processor('dissect', 'pattern: "%{*a} %{b}"'), 5, 'needs a %{&key}'],
  [processor('vrl'), 3, 'the vrl processor is not supported'],
  [processor('disect'), 3, 'the nearest is "dissect"'],
  [processor('constructor'), 3, 'no such processor'],
  ['processors:\n  - date:\n    field: a', 3, 'indent an option further'],
  ['processors:\n  - date', 2, 'the name of a processor, a colon'],
  ['processors:\n  - date: {}', 2, '"fields" is missing'],
  [transform('type: integer'), 4, 'no type "integer"'],
  [transform('type: int8', 'default: 300'), 5, 'the type Int8'],
  [transform('type: int8', 'index: fulltext'), 3, 'needs a string column'],
  [transform('type: string', 'index: timestamp'), 5, 'needs the type time or epoch'],
  [transform('type: string', 'index: {type: fulltext, options: {analyzer: Klingon}}'), 3, 'Klingon'],
  [transform('type: time', 'index: timestamp'), 3, 'one time index'],
  [transform('type: string', 'fields: ["g, t"]'), 3, 'two fields become the column "t"'],
  ['version: 2\ntransform: [{field: f, type: string}]', 2, 'needs index: timestamp'],
  ['description: a\rversion: 3', 2, 'must be one of 1, 2'],
  ['version: 3', 1, 'must be one of 1, 2'],
  ['description: x\nprocesors: []', 2, 'no option "procesors"'],
  ['dispatcher:\n  field: f\n  rules:\n    - value: a', 4, 'table_suffix" is missing'],
  ['table_suffix: _${a', 1, 'closing brace'],
  ['transform:\n\t- field: f', 2, 'the YAML is not valid'],
  ['description: a\n---\ndescription: b', 2, 'a second document'],
  ['description: &a [*a]', 1, 'must be a string'],
  ['', 1, 'must be a mapping'],
])('a mistake is reported at its line (%#)', (yaml, line, reason) => {
  expect(() => compilePipeline(yaml)).toThrow(`Line ${line} of the pipeline: `);
  expect(() => compilePipeline(yaml)).toThrow(reason);
});

test('aliases may share options, but not multiply', () => {
  const shared = 'processors:\n  - letter: &base {field: a}\n  - letter: {<<: *base, method: upper}';
  expect(compilePipeline(shared)).toBeTypeOf('function');
  const levels = Array.from({ length: 30 }, (_, level) => `k${level + 1}: &k${level + 1} [*k${level}, *k${level}]`);
  expect(() => compilePipeline(['k0: &k0 [x]', ...levels].join('\n'))).toThrow('aliases cannot be expanded');
});

test.each([
  ['deep', '['.repeat(30_000)],
  ['long', `description: ${'x'.repeat(70_000)}`],
])('YAML that is too %s is the caller’s error', (_, yaml) => {
  expect(() => compilePipeline(yaml)).toThrow(expect.objectContaining({ status: 'InvalidArguments' }));
});
