import { expect, test } from 'vitest';
import { statusOf } from '../../layers/engine/errors/error.ts';
import { labelNumberText, positionalText, sampleText } from '../../layers/engine/promql/number-text.ts';
import { parsePromql } from '../../layers/engine/promql/parse.ts';
import { expressionText, prettyText } from '../../layers/engine/promql/syntax/format.ts';

function grouped(node) {
  if (node.kind === 'binary') return `(${grouped(node.left)} ${node.operator} ${grouped(node.right)})`;
  return node.kind === 'unary' ? `(${node.operator}${grouped(node.inner)})` : expressionText(node);
}

test.each([
  ['a + b offset 5m * c', '(a + (b offset 5m * c))'],
  ['a or b @ 7 and c', '(a or (b @ 7.000 and c))'],
  ['-3 ^ 2', '(-(3 ^ 2))'],
  ['-a * b', '((-a) * b)'],
  ['a ^ -b ^ c * d', '((a ^ (-(b ^ c))) * d)'],
  ['a - b - c > d unless e', '((((a - b) - c) > d) unless e)'],
  ['a -1', '(a - 1)'],
  ['a offset 1m + 3', '(a offset 1m + 3)'],
])('%s groups as %s', (query, expected) => {
  expect(grouped(parsePromql(query))).toBe(expected);
});

test.each([
  ['7. + 0X1f + 1_000 + 010 + 2.e1', '7 + 31 + 1000 + 8 + 20'],
  ['SUM(a{z="1",b=~\'x\\\\.\'})BY(job,"a.b")', 'sum by (job, "a.b") (a{b=~"x\\\\.",z="1"})'],
  ['{"näme.x", "l 1"!="\\xc3\\xa9\\u00e9\\101"}', '{"l 1"!="ééA",__name__="näme.x"}'],
  ['a{x=`\\d "#`} # it\'s a comment', 'a{x="\\\\d \\"#"}'],
  ['rate(a[90s] offset -1w @ end())', 'rate(a[1m30s] @ end() offset -1w)'],
  ['max_of(1, scalar(a offset min_of(step(), 5s)))', 'max_of(1, scalar(a offset min_of(step(), 5s)))'],
  ['sum_over_time(a[(1+2)*1m:max_of(1,2)])', 'sum_over_time(a[(1 + 2) * 1m:max_of(1, 2)])'],
  ['a>bool ignoring(x)group_left(y)fill_right(0)b', 'a > bool ignoring (x) group_left (y) fill_right (0) b'],
  ['increase(a[1m]anchored)', 'increase(a[1m] anchored)'],
  ['sum + count{on="by"}', 'sum + count{on="by"}'],
])('%s is spelled %s, which reads back the same', (query, expected) => {
  expect(expressionText(parsePromql(query))).toBe(expected);
  expect(expressionText(parsePromql(expected))).toBe(expected);
});

test('what is too long for a line is spread over several', () => {
  const [a, b] = ['a'.repeat(60), 'b'.repeat(60)];
  expect(prettyText(parsePromql(`topk(3, ${a} / ${b})`))).toBe(`topk(\n  3,\n    ${a}\n  /\n    ${b}\n)`);
});

test.each([
  ['', 'no expression'],
  ['a +\n  )', '2:3: parse error: unexpected ")"'],
  ['sum(a', 'unexpected end of input'],
  ['rat(a[1m])', 'unknown function with name "rat"'],
  ['holt_winters(a[1m], 0.5, 0.5)', 'double_exponential_smoothing'],
  ['"open', 'not closed'],
  ['"open\\"', 'not closed'],
  ['a{x="\\d"}', 'unknown escape sequence \\d'],
  ['"\\xfe"', 'not valid UTF-8'],
  ['{x=~".*"}', 'at least one non-empty matcher'],
  ['a{__name__="b"}', 'must not be set twice'],
  ['rate(a)', 'expected type range vector in call to "rate", got instant vector'],
  ['clamp(a, 1)', 'expected 3 argument(s)'],
  ['topk(a)', 'expected 2 argument(s)'],
  ['sum(a)[5m]', 'a subquery is written'],
  ['a offset 1m [5m]', 'must follow the range'],
  ['sum(a) offset 1m', 'must follow a selector or a subquery'],
  ['a @ 1 @ 2', 'multiple times'],
  ['a @ Inf', 'out of bounds'],
  ['a[1m][2m:]', 'only allowed on instant vector'],
  ['a[1m] + 1', 'only scalars and instant vectors'],
  ['1 < 2', 'must use the bool modifier'],
  ['a + bool b', 'only be used on comparison'],
  ['a or 1', 'not allowed with a scalar'],
  ['a and on(x) group_left b', 'no grouping'],
  ['a * on(x) group_left(x) b', 'must not occur'],
  ['1 + on(x) a', 'only allowed between instant vectors'],
  ['sum_over_time(a[1m] smoothed)', 'cannot be used with "sum_over_time"'],
  ['info(a, b)', 'label matchers'],
])('%j is refused with: %s', (query, reason) => {
  expect(() => parsePromql(query)).toThrow(reason);
});

test('a pattern that RE2 lacks is refused, wherever it stands', () => {
  expect(() => parsePromql('a{x="1", y=~"(?=b)"}')).toThrow('not an RE2 regular expression');
});

test.each([
  ['brackets', `${'('.repeat(50_000)}1${')'.repeat(50_000)}`],
  ['signs', `${'- '.repeat(5000)}a`],
  ['a chain', Array(20_000).fill('a').join(' or ')],
  ['powers', Array(20_000).fill('a').join(' ^ ')],
  ['modifiers', `a${' offset 1m'.repeat(20_000)}`],
  ['length', `"${'x'.repeat(2_000_000)}"`],
])('an excess of %s is a syntax error', (_, query) => {
  const status = () => {
    try {
      return parsePromql(query).kind;
    } catch (error) {
      return statusOf(error);
    }
  };
  expect(status()).toBe('InvalidSyntax');
});

test('numbers are written as Prometheus writes them', () => {
  expect([1e21, 2e-7, -0, -Infinity, 0.25].map(sampleText)).toEqual(['1e+21', '2e-07', '-0', '-Inf', '0.25']);
  expect([1.5e21, -2.5e-7].map(positionalText)).toEqual(['1500000000000000000000', '-0.00000025']);
  expect([1, 0.95, 0.00001].map(labelNumberText)).toEqual(['1.0', '0.95', '1e-05']);
});
