import { describe, expect, test } from 'vitest';
import { toUtf8 } from '../../layers/engine/ingest/text-encoding.ts';
import { NOW, parse, pointsIn } from './points.ts';

function plain(text: string, precision?: string) {
  return pointsIn(text, precision).map(({ measurement, tags, fields, time }) => ({
    measurement,
    ...Object.fromEntries(tags),
    ...Object.fromEntries([...fields].map(([name, [, value]]) => [name, value])),
    time,
  }));
}

describe('the line protocol parser', () => {
  test('gives each kind of field its type', () => {
    const [point] = pointsIn('m a=-1.5e3,b=-9223372036854775808i,c=18446744073709551615u,d=T,e="x" -5');
    expect([...point!.fields.values()]).toEqual([
      ['float64', -1500],
      ['int64', -(2n ** 63n)],
      ['uint64', 2n ** 64n - 1n],
      ['boolean', true],
      ['string', 'x'],
    ]);
    expect(point!.time).toBe(-5n);
  });

  test('undoes escapes, and keeps a backslash that escapes nothing', () => {
    expect(plain(String.raw`a\ b\,c,k\=1=x\ y\,z\=,dir=C:\temp,end=\\ f\ 1="say \"hi\" \\ \n" 1`)).toEqual([
      { measurement: 'a b,c', 'k=1': 'x y,z=', dir: 'C:\\temp', end: '\\', 'f 1': 'say "hi" \\ \\n', time: 1n },
    ]);
  });

  test('skips comments and blank lines, and keeps line breaks inside strings', () => {
    expect(plain('# one\r\n\r\n  m s="a\r\n# b\n" 1 \r\n\t# two\rm s="" 2')).toEqual([
      { measurement: 'm', s: 'a\r\n# b\n', time: 1n },
      { measurement: 'm', s: '', time: 2n },
    ]);
  });

  test('keeps the last value of a field that a line repeats, whatever its type', () => {
    expect(plain('m v=1,v=2 1\nm v="a",w=t,v=3 2')).toEqual([
      { measurement: 'm', v: 2, time: 1n },
      { measurement: 'm', v: 3, w: true, time: 2n },
    ]);
  });

  test('gives a line without a timestamp the current time, in the precision of the request', () => {
    expect(plain('m v=1')[0]!.time).toBe(BigInt(NOW) * 1_000_000n);
    expect(plain('m v=1\nm v=1 2', 'h').map(({ time }) => time)).toEqual([1_699_999_200n, 7200n]);
  });

  test.each([
    ['m', '"m" has no fields'],
    ['m,host=a 1700000000', 'expected a field as name=value, but found "1700000000"'],
    ['m,host=my host v=1', 'needs a backslash'],
    [',host=a v=1', 'no measurement'],
    ['m,host= v=1', 'the tag "host" has no value'],
    ['m,a=1,a=2 v=1', 'the tag "a" appears twice'],
    ['m v=', 'the field "v" has no value'],
    ['m v=1,', 'a field has no name'],
    ['m v=on', 'the field "v" has the value "on"'],
    ['m v=NaN', 'the field "v" has the value "NaN"'],
    ['m v=1.5i', 'the field "v" has the value "1.5i"'],
    ['m v=1e999', 'does not fit in a float'],
    ['m v=9223372036854775808i', 'does not fit in a signed integer'],
    ['m v=-1u', 'does not fit in an unsigned integer'],
    ['m v="open', 'no closing quote'],
    ['m v="a"b"', 'put a backslash before each quote'],
    ['m v=1 w=2', 'fields are joined by commas'],
    ['m v=1 1.5', 'a timestamp is a whole number'],
    ['m v=1 9223372036854775808', 'outside the range of 64 bits'],
  ])('refuses %j, naming its line and the cause', (line, cause) => {
    const attempt = () => parse(`# header\r\nm s="two\nlines"\n${line}\nm v=1`);
    expect(attempt).toThrow(/^Line 4: /);
    expect(attempt).toThrow(cause);
  });

  test('refuses a count of hours that overflows', () => {
    expect(() => parse('m v=1 9000000000000000000', 'h')).toThrow(
      'Line 1: the timestamp 9000000000000000000 is too large',
    );
  });

  test('refuses a request with more names than it can hold', () => {
    const lines = Array.from({ length: 50_001 }, (_, index) => `m${index} v=1`);
    expect(() => parse(lines.join('\n'))).toThrow('Line 50001: the request names over 100000 tables and columns');
  });
});

describe('a body', () => {
  const text = 'm,city=Tromsø price="5 €"\n';
  const utf16 = (source: string) => Buffer.from(source, 'utf16le');
  const windows1252 = Buffer.from(text.replace('€', '\x80'), 'latin1');

  test.each([
    ['UTF-8 with a mark', Buffer.from(`\ufeff${text}`), undefined],
    ['UTF-16LE by its mark, whatever is declared', utf16(`\ufeff${text}`), 'utf-8'],
    ['UTF-16BE by its mark', utf16(`\ufeff${text}`).swap16(), undefined],
    ['declared UTF-16', utf16(text), 'UTF-16LE'],
    ['declared Windows-1252', windows1252, 'windows-1252'],
  ])('is decoded from %s', (_, bytes, charset) => {
    expect(toUtf8(bytes, charset).toString()).toBe(text);
  });

  test.each([
    [Buffer.concat([Buffer.from(text), windows1252]), undefined, 'Line 2: the text is not valid UTF-8'],
    [utf16(text), undefined, 'looks like UTF-16 without a byte-order mark'],
    [utf16(`\ufeff${text}`).subarray(0, -1), undefined, 'not valid utf-16le'],
    [Buffer.from(text), 'klingon', 'The encoding "klingon" is not supported'],
  ])('is refused rather than guessed at (%#)', (bytes, charset, cause) => {
    expect(() => toUtf8(bytes, charset)).toThrow(cause);
  });
});
