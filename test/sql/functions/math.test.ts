import { expect, it } from 'vitest';
import { useCalls } from './calls.ts';

const { check, lines, types } = useCalls();
const NAN = "'NaN'::DOUBLE";

it('follows IEEE 754 outside a function’s domain', () =>
  check([
    ['sqrt(-1)', 'NaN'],
    ['sqrt(16)', '4.0'],
    [`sqrt(${NAN})`, 'NaN'],
    ['ln(0)', '-inf'],
    ['log2(-1)', 'NaN'],
    ['log(1000)', '3.0'],
    ['log(2, 8)', '3.0'],
    ['asin(2)', 'NaN'],
    ['acosh(0)', 'NaN'],
    ['atanh(-1)', '-inf'],
    ['atanh(1)', 'inf'],
    ["sin('inf'::DOUBLE)", 'NaN'],
    ['cot(0)', 'inf'],
    ['exp(100::FLOAT)', 'inf'],
    ['power(2, -1)', '0.5'],
    ['signum(-7)', '-1.0'],
    [`signum(${NAN})`, 'NaN'],
    [`isnan(${NAN})`, 'true'],
    ['iszero(0)', 'true'],
    [`nanvl(${NAN}, 2)`, '2.0'],
    ['cos(NULL)', 'null'],
  ]));

it('keeps integers exact, or fails', () =>
  check([
    ['abs(-9007199254740993)', '9007199254740993'],
    ["abs('-128'::TINYINT)", /^EngineExecuteQuery.*Overflow/],
    ['mod(-7, 3)', '-1'],
    ['mod(7, 0)', /Division by zero/],
    ['gcd(-12, 18)', '6'],
    ['lcm(4, 6)', '12'],
    ['lcm(9223372036854775807, 2)', /^EngineExecuteQuery/],
    ['factorial(20)', '2432902008176640000'],
    ['factorial(21)', /from 0 to 20/],
  ]));

it('rounds halves away from zero', () =>
  check([
    ['round(-2.5)', '-3.0'],
    ['round(1234.567, -2)', '1200.0'],
    ['round(1.5, 400)', '1.5'],
    ['round(1.5, NULL)', 'null'],
    ['trunc(-1.789, 1)', '-1.7'],
    ['trunc(129, -1)', '120.0'],
    ['floor(-0.5)', '-1.0'],
    ['ceiling(0.5)', '1.0'],
  ]));

it('rounds decimals exactly, with room for a carry', async () => {
  await check(
    [
      ["round('9.995'::DECIMAL(4, 3), 2)", '10.00'],
      ["round('99.9'::DECIMAL(3, 1), -2)", '100'],
      ["round('99.9'::DECIMAL(3, 1), -2000000000)", '0'],
      ["trunc('-99.99'::DECIMAL(4, 2), 1)", '-99.9'],
      ["floor('-1.25'::DECIMAL(5, 2))", '-2.00'],
      [`round('${'9'.repeat(38)}'::DECIMAL(38, 0), -1)`, /overflows Decimal/],
    ],
    { overColumns: false },
  );
  const byRow = "SELECT round('-15.55'::DECIMAL(4, 2), n) FROM (VALUES (1), (-1), (5)) AS t (n)";
  expect(await lines(byRow)).toEqual(['-15.60', '-20.00', '-15.55']);
});

it('clamps, and leaves NaN and null alone', () =>
  check([
    ['clamp(7, 0, 2.5)', '2.5'],
    ['clamp(-1, NULL, 2)', 'null'],
    ['clamp(-1, 0, NULL)', 'null'],
    ['clamp(NULL, 0, 2)', 'null'],
    [`clamp(${NAN}, 0, 2)`, 'NaN'],
    ['clamp(1, 2, 0)', /lower bound of clamp is above/],
    ['clamp_min(1, 3)', '3'],
    ['clamp_max(1, NULL)', 'null'],
  ]));

it('draws a random number once for each row and call', async () => {
  const query = 'SELECT count(DISTINCT r), bool_and(r >= 0) FROM (SELECT sqrt(random() - 0.5) AS r FROM range(0, 400))';
  const [distinct, valid] = (await lines(query))[0]!.split('|');
  expect([Number(distinct) > 100, valid]).toEqual([true, 'true']);
});

it('keeps a Float32, and makes a Float64 of an integer', async () => {
  const query = 'SELECT sqrt(4::FLOAT), round(4::FLOAT), floor(4), pow(2, 2), abs(4::INT), abs(1::DECIMAL(3, 1))';
  expect(await types(query)).toEqual(['Float32', 'Float32', 'Float64', 'Float64', 'Int32', 'Decimal(3, 1)']);
});
