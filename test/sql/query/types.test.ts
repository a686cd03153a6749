import fc from 'fast-check';
import { expect, test } from 'vitest';
import { useEngine } from './fixture.ts';

const { lines, problem, run, types } = useEngine();

/** The same value, but one that only DuckDB can know. */
const opaque = (expression: string) => `(SELECT ${expression})`;

test.each([
  ['7 / 2, -7 / 2, -7 % 2, 7 / 2.0, 1 / 0.0', '3|-3|-1|3.5|inf'],
  [
    '9007199254740993 + 2, 18446744073709551615, -9223372036854775808',
    '9007199254740995|18446744073709551615|-9223372036854775808',
  ],
  ["'nan'::DOUBLE = 'nan'::DOUBLE, 'nan'::DOUBLE > 'inf'::DOUBLE", 'true|true'],
  [
    '1::DECIMAL(5,2) / 3, 0.1::DECIMAL(38,30) * 3, 12345678901234567890.12::DECIMAL(25,2)',
    '0.333333|0.300000000000000000000000000000|12345678901234567890.12',
  ],
  [
    "2.9::INT, (-2.9)::INT, 2.345::DECIMAL(3,2), TRY_CAST('x' AS INT), 1e20::STRING, 3.0::STRING",
    '2|-2|2.35|null|1e20|3.0',
  ],
  [
    "'a' || 1 || true, 'a' || NULL, 'a_' LIKE 'a\\_', 'AB' ILIKE 'a%', 'ab' SIMILAR TO '(a|b)+', 'ab' !~* '^A'",
    'a1true|null|true|true|true|false',
  ],
  ["'10' > 9, '1.5' < 2, 1 IN ('1', 2.5), NULL IS NOT DISTINCT FROM NULL", 'true|true|true|true'],
  ['5 & 3, 5 | 3, 5 ^ 3, 1 << 63, -8 >> 1, 4 | 2 & 1', '1|7|6|-9223372036854775808|-4|4'],
  ["'é'::BINARY, x'6869'::STRING, (-2)::SMALLINT::BINARY", 'c3a9|hi|feff'],
  [
    "coalesce(NULL, 2, 3.5), nullif(1, 1), greatest(1, NULL, 3), if(0, 'a', 'b'), CASE 2 WHEN 1 THEN 'x' END",
    '2.0|null|3|b|null',
  ],
  ["[1, 2.5][2], named_struct('a', 1)['a'], [1] || 2", '2.5|1|[1, 2]'],
])('SELECT %s', async (list, expected) => {
  expect(await lines(`SELECT ${list}`)).toEqual([expected]);
});

test('results have the types that upstream gives them', async () => {
  expect(
    await types(
      'SELECT 1::TINYINT + 1::SMALLINT, 1::UINT32 + 1::INT, 1::FLOAT * 2, 1::DECIMAL(4,1) * 1::DECIMAL(5,2), NULL',
    ),
  ).toEqual(['Int16', 'Int64', 'Float32', 'Decimal(10, 3)', 'Null']);
  expect(
    await types('SELECT sum(1::INT), sum(1::UINT8), sum(1::FLOAT), avg(1), avg(1::DECIMAL(4,1)), count(*)'),
  ).toEqual(['Int64', 'UInt64', 'Float64', 'Float64', 'Decimal(8, 5)', 'Int64']);
});

test.each([
  ['9223372036854775807 + 1', 'cast an operand to a wider type'],
  [
    `9223372036854775807 + ${opaque('1')}`,
    'Overflow in addition of Int64 (9223372036854775807 + 1); cast an operand to a wider type',
  ],
  [`1 / ${opaque('0')}`, 'Division by zero'],
  [`1::DECIMAL % ${opaque('0')}`, 'Division by zero'],
  [`${opaque('300')}::TINYINT`, "Cannot convert 300 to Int8: it is out of the type's range"],
  [`${opaque("'soon'")}::TIMESTAMP`, "Cannot convert 'soon' to TimestampMillisecond: write a time as in"],
  ["'a' + 1", 'There is no String + Int64'],
  ['true::TIMESTAMP', 'There is no cast from Boolean to TimestampMillisecond'],
])('SELECT %s is an error', async (expression, message) => {
  expect(await problem(`SELECT ${expression}`)).toContain(message);
});

test('text keeps a leading byte-order mark and a zero character', async () => {
  expect((await run(`SELECT ${opaque("'\uFEFFa\0b'")}, [${opaque("'\uFEFF'")}]`)).rows).toEqual([
    ['\uFEFFa\0b', ['\uFEFF']],
  ]);
});

const TYPES = [
  'BOOLEAN',
  'TINYINT',
  'INT',
  'BIGINT',
  'UINT8',
  'UINT64',
  'FLOAT',
  'DOUBLE',
  'DECIMAL(4,1)',
  'DECIMAL(18,0)',
  'DECIMAL(30,6)',
  'STRING',
  'DATE',
  'TIMESTAMP(0)',
  'TIMESTAMP(3)',
  'TIMESTAMP(9)',
];
const literal = fc.oneof(
  fc.integer({ min: -300, max: 300 }).map(String),
  fc.integer({ min: -99_999, max: 99_999 }).map((count) => String(count / 8)),
  fc.constantFrom(
    '127',
    '-128',
    '2147483648',
    '9223372036854775807',
    '18446744073709551615',
    '1e39',
    "'nan'",
    "'12'",
    "'1969-12-31 23:59:59.9995'",
    'NULL',
  ),
);
const typed = fc.tuple(literal, fc.constantFrom(...TYPES)).map(([value, type]) => `TRY_CAST((${value}) AS ${type})`);
const outcome = (query: string) => lines(query, '+05:30').catch((error) => error.status);

test('a cast gives the same for a constant as for a column', async () => {
  await fc.assert(
    fc.asyncProperty(
      typed,
      fc.constantFrom(...TYPES),
      fc.constantFrom('CAST', 'TRY_CAST'),
      async (value, type, cast) => {
        expect(await outcome(`SELECT ${cast}(${opaque(value)} AS ${type})`)).toEqual(
          await outcome(`SELECT ${cast}(${value} AS ${type})`),
        );
      },
    ),
    { seed: 3, numRuns: 500 },
  );
});

test('arithmetic gives the same for constants as for columns', async () => {
  await fc.assert(
    fc.asyncProperty(typed, fc.constantFrom(...'+-*/%'), typed, async (left, operator, right) => {
      expect(await outcome(`SELECT ${opaque(left)} ${operator} ${opaque(right)}`)).toEqual(
        await outcome(`SELECT ${left} ${operator} ${right}`),
      );
    }),
    { seed: 4, numRuns: 500 },
  );
});
