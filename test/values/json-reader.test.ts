import fc from 'fast-check';
import { expect, test } from 'vitest';
import { jsonText, type LogValue } from '../../layers/engine/ingest/logs/record.ts';
import { JsonFault, MAX_DEPTH, parseJson } from '../../layers/engine/values/json-reader.ts';

const rewritten = (text: string) => jsonText(parseJson(text) as LogValue);

test('reads what JSON.parse reads, however it is spaced', () => {
  fc.assert(
    fc.property(fc.jsonValue({ stringUnit: 'grapheme' }), fc.constantFrom('', '\t', '  '), (value, indent) => {
      const text = JSON.stringify(value, undefined, indent);
      expect(JSON.parse(rewritten(text))).toEqual(JSON.parse(text));
    }),
    { seed: 1, numRuns: 500 },
  );
});

test('refuses exactly what JSON.parse refuses, among scraps of JSON', () => {
  const scrap = fc.constantFrom(...'{}[]",:\\-.e01 \n', 'true', 'null', '"a"', '"a":', '\\n', '\\u00e9');
  fc.assert(
    fc.property(fc.array(scrap, { maxLength: 7 }), (scraps) => {
      const text = scraps.join('');
      if (parseJson(text) instanceof JsonFault) expect(() => JSON.parse(text)).toThrow();
      else expect(JSON.parse(rewritten(text))).toEqual(JSON.parse(text.replace(/-0(?![.e])/g, '0')));
    }),
    { seed: 2, numRuns: 5000 },
  );
});

test('keeps long integers, the point of a whole float, and the order of keys', () => {
  const text = '{"2":9007199254740993,"1":1.0,"__proto__":[-123456789012345678901234567890]}';
  expect(rewritten(text)).toBe(text);
});

test.each([
  ['['.repeat(MAX_DEPTH + 1), 'nested more than 128 deep'],
  ['{"a":'.repeat(100_000), 'nested more than 128 deep'],
  ['1e999', 'too large'],
  ['0.'.padEnd(1000, '1'), 'too long'],
  ['"\\ud83d"', 'half of a \\u surrogate pair'],
  ['"C:\\data"', 'backslash'],
  ['"open', 'not closed'],
])('says what is wrong with case %#', (text, reason) => {
  expect(parseJson(text)).toMatchObject({ reason: expect.stringContaining(reason) });
});
