import { expect, test } from 'vitest';
import { NOW, outputs } from './outputs.ts';

const convert = (options: string, json: string) =>
  outputs(`transform: [{field: f, ${options}}]`, `{"f":${json}}`)[0]!.f;

test.each([
  ['int8', '" -128 "', -128],
  ['uint8', '255.0', 255],
  ['int32', 'true', 1],
  ['int64', '"-9223372036854775808"', -(2n ** 63n)],
  ['uint64', '18446744073709551615', 2n ** 64n - 1n],
  ['float32', '"0.1"', Math.fround(0.1)],
  ['float64', '3', 3],
  ['string', '9007199254740993', '9007199254740993'],
  ['string', '{"a":[1]}', '{"a":[1]}'],
  ['boolean', '"False"', false],
  ['json', '"text"', '"text"'],
  ['time', '"1970-01-01T00:00:01Z"', 10n ** 9n],
  ['epoch, s', '"60"', 60n],
  ['timestamp, ms', '"1970-01-01 00:00:01.5"', 1500n],
])('the type %s takes %s', (type, json, value) => {
  expect(convert(`type: "${type}"`, json)).toEqual(value);
});

test.each([
  ['int8', '128'],
  ['uint32', '"-1"'],
  ['int64', '9223372036854775808'],
  ['int32', '1.5'],
  ['int32', '""'],
  ['int32', '"0x10"'],
  ['float32', '1e39'],
  ['float64', '"1,5"'],
  ['float64', '"1e999"'],
  ['boolean', '2'],
  ['time', '"noon"'],
])('the type %s refuses %s', (type, json) => {
  expect(() => convert(`type: ${type}`, json)).toThrow(/Line 1: the field "f" holds .* does not convert to/);
});

test.each([
  ['on_failure: ignore', undefined, undefined],
  ['on_failure: default', 0, 0],
  ['on_failure: default, default: -1', -1, -1],
  ['default: "7"', 7, 7],
  ['on_failure: ignore, default: 7', undefined, 7],
  ['default: null', undefined, undefined],
])('with %s, a bad value gives %s and a missing one %s', (options, bad, missing) => {
  expect(['"-"', 'null'].map((json) => convert(`type: int32, ${options}`, json))).toEqual([bad, missing]);
});

test('a record with no time is refused, unless the time index has a default', () => {
  const time = 'type: "epoch, ms", index: timestamp';
  expect(() => convert(time, 'null')).toThrow('which is the time index, is missing');
  expect(() => convert(`${time}, on_failure: ignore`, '"x"')).toThrow('does not convert');
  expect(convert(`${time}, on_failure: default`, 'null')).toBe(BigInt(NOW));
});

test('a time from a processor is brought to the unit of its column', () => {
  const yaml = 'processors: [epoch: {field: f, resolution: s}]\ntransform: [{field: f, type: "time, us", index: time}]';
  expect(outputs(yaml, { f: 2 }, { f: '2.000125' })).toEqual([{ f: 2_000_000n }, { f: 2_000_125n }]);
});

test('version 1 keeps only the listed fields, and version 2 the others too', () => {
  const yaml = 'transform: [{field: "t, at", type: "epoch, s", index: timestamp}, {field: n, type: int8}]';
  const record = { t: 1, n: '2', other: 3 };
  expect(outputs(yaml, record)).toEqual([{ at: 1n, n: 2 }]);
  expect(outputs(`version: 2\n${yaml}`, record)).toEqual([{ at: 1n, n: 2, other: 3n }]);
});

test('with no transform, exactly one field must hold a time', () => {
  const yaml = 'processors: [epoch: {fields: [a, b], ignore_missing: true}]';
  expect(outputs(yaml, { a: 1, c: true })).toEqual([{ a: 1n, c: true }]);
  expect(() => outputs(yaml, { a: 1, b: 2 })).toThrow('both "a" and "b" are times');
  expect(() => outputs(yaml, { c: 1 })).toThrow('no field holds a time');
});
