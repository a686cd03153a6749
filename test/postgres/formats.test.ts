import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MessageReader } from '../../layers/engine/postgres/message-reader.ts';
import { MessageWriter } from '../../layers/engine/postgres/message-writer.ts';
import { readNumeric, writeNumeric } from '../../layers/engine/postgres/numeric.ts';
import { printerOf } from '../../layers/engine/postgres/text-format.ts';
import { arrayText, parseArrayText } from '../../layers/engine/values/array-text.ts';
import { types } from '../../layers/engine/values/data-type.ts';
import { decimalText } from '../../layers/engine/values/decimal.ts';
import { parseInterval } from '../../layers/engine/values/interval.ts';
import { parseTimestamp } from '../../layers/engine/values/time-text.ts';
import { timeZone, UTC } from '../../layers/engine/values/time-zone.ts';

const SEEDED = { seed: 7, numRuns: 1000 };
const int64 = fc.bigInt(-(2n ** 63n) + 1n, 2n ** 63n - 1n);

test.each(['UTC', '-09:30', 'Europe/Amsterdam'])('a time printed in %s reads back as the same instant', (name) => {
  const print = printerOf(types.timestamp('nanosecond'), { zone: timeZone(name), fractionDigits: 9 });
  fc.assert(
    fc.property(int64, (time) => parseTimestamp(print(time), UTC) === time),
    SEEDED,
  );
});

test('a year before the first is written with BC', () => {
  expect(printerOf(types.date, { zone: UTC, fractionDigits: 9 })(-719_163)).toBe('0001-12-31 BC');
});

test('a printed interval reads back the same', () => {
  const print = printerOf(types.interval, { zone: UTC, fractionDigits: 9 });
  const intervals = fc.record({ months: fc.integer(), days: fc.integer(), nanos: int64 });
  fc.assert(
    fc.property(intervals, (interval) => void expect(parseInterval(print(interval))).toEqual(interval)),
    SEEDED,
  );
});

test('a decimal keeps its digits in the binary format', () => {
  const decimals = fc.tuple(fc.bigInt(-(10n ** 20n), 10n ** 20n), fc.bigInt(0n, 17n), fc.nat(38));
  fc.assert(
    fc.property(decimals, ([digits, zeros, scale]) => {
      const [writer, unscaled] = [new MessageWriter(), digits * 10n ** zeros];
      writeNumeric(writer, unscaled, scale);
      return readNumeric(new MessageReader(writer.take())) === decimalText(unscaled, scale);
    }),
    SEEDED,
  );
});

test('any texts survive in an array', () => {
  const texts = fc.string({ unit: fc.constantFrom('a', ' ', '\n', '"', '\\', ',', '{', '}', 'null') });
  fc.assert(
    fc.property(fc.array(fc.option(texts)), (items) => void expect(parseArrayText(arrayText(items))).toEqual(items)),
    SEEDED,
  );
});

test.each(['1,2', '{1,}', '{{1},{2}}', '{"a}', '{a"b}'])('%s is not an array', (text) => {
  expect(parseArrayText(text)).toBeUndefined();
});
