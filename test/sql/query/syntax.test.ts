import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MillraceError } from '../../../layers/engine/errors/error.ts';
import { Cursor } from '../../../layers/engine/sql/syntax/cursor.ts';
import { parseDataType } from '../../../layers/engine/sql/syntax/data-type.ts';
import { parseQueryText } from '../../../layers/engine/sql/syntax/query.ts';
import { typeName } from '../../../layers/engine/values/data-type.ts';

test('a syntax error gives the line, the column and what was expected', () => {
  expect(() => parseQueryText('SELECT a\nFROM t\nWHERE (a > 1 ORDER BY a')).toThrow(
    'Expected ")", but found ORDER at line 3, column 14',
  );
  expect(() => parseQueryText('SELECT 1 +')).toThrow(
    'Expected an expression, but found the end of the statement at line 1, column 11',
  );
  expect(() => parseQueryText("SELECT 'open")).toThrow(
    "Expected a closing ' for the text that starts at line 1, column 8",
  );
  expect(() => parseQueryText('SELECT 1::NUMBR')).toThrow(/Expected a data type.*found NUMBR/);
});

test.each([
  ['parentheses', `SELECT ${'('.repeat(50_000)}1`],
  ['a chain of operators', `SELECT 1${' + 1'.repeat(50_000)}`],
  ['subqueries', `SELECT * FROM ${'(SELECT * FROM '.repeat(50_000)}`],
  ['parenthesized tables', `SELECT * FROM ${'('.repeat(50_000)}`],
  ['joins', `SELECT * FROM t${' JOIN t'.repeat(50_000)}`],
  ['signs', `SELECT ${'- '.repeat(50_000)}x`],
  ['list types', `SELECT x::INT${'[]'.repeat(50_000)}`],
])('deep nesting of %s is refused before it overflows the stack', (_, text) => {
  expect(() => parseQueryText(text)).toThrow('nests more than 200 levels');
});

test('long lists of alternatives, unions and rows are not deep', () => {
  expect(parseQueryText(`SELECT 1 WHERE a = 0${' OR a = 1'.repeat(5000)}`).body.where.operands).toHaveLength(5001);
  expect(parseQueryText(`SELECT 1${' UNION ALL SELECT 1'.repeat(5000)}`).body.operands).toHaveLength(5001);
  expect(parseQueryText(`VALUES ${"(1, 'a'), ".repeat(100_000)}`).body.rows).toHaveLength(100_000);
});

test('unquoted names fold to lower case, and quoted ones keep their case and their quotes', () => {
  const { items } = parseQueryText('SELECT Host, "Ho""st", `a``B`, /* note */ T.Été, -- end\n FROM t').body;
  expect(items.map((item) => item.expression.path)).toEqual([['host'], ['Ho"st'], ['a`B'], ['t', 'été']]);
});

test('strings come in every spelling, and only E strings read backslashes', () => {
  const [row] = parseQueryText(String.raw`VALUES ('it''s\n', E'a\tb\u00e9\'', $x$'$$'$x$, "double")`).body.rows;
  expect(row.map((cell) => cell.value)).toEqual(["it's\\n", "a\tbé'", "'$$'", 'double']);
});

test.each([
  ['INT UNSIGNED', 'UInt32'],
  ['int8', 'Int64'],
  ['uint8', 'UInt8'],
  ['DOUBLE PRECISION', 'Float64'],
  ['VARCHAR(20)', 'String'],
  ['DECIMAL', 'Decimal(38, 10)'],
  ['NUMERIC(9)', 'Decimal(9, 0)'],
  ['TIMESTAMP(9) WITH TIME ZONE', 'TimestampNanosecond'],
  ['DATETIME', 'TimestampMicrosecond'],
  ['TimestampSecond', 'TimestampSecond'],
])('the type %s is %s', (text, name) => {
  expect(typeName(parseDataType(new Cursor(text)))).toBe(name);
});

test('any run of tokens parses, or fails with a syntax error', () => {
  const words =
    "select from where ( ) , * 1 'a' t . as case when end in not over order by range align interval :: [ ] - join on with union values ? \" fill".split(
      ' ',
    );
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...words), { maxLength: 14 }), (tokens) => {
      try {
        parseQueryText(`select ${tokens.join(' ')}`);
      } catch (error) {
        expect(error instanceof MillraceError && error.status).toBe('InvalidSyntax');
      }
    }),
    { seed: 11, numRuns: 5000 },
  );
});
