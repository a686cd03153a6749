import { afterAll, expect, test } from 'vitest';
import { UTC } from '../../../layers/engine/values/time-zone.ts';
import { valueText } from '../../../layers/engine/values/value-text.ts';
import { startEngine } from '../../support/engine.ts';

const { run, sql, close } = await startEngine();
afterAll(close);

const ROW = `(SELECT [5, 7, NULL, 7, 9] AS a, [9, 6, 5] AS b, [[1, 2], [3, 4], [5, 6]] AS grid, '-' AS dash, 7 AS seven)`;

test.each([
  ['array_any_value([NULL, seven])', '7'],
  ['[array_min(a), list_max(a)]', '[5, 9]'],
  [
    '[array_length(a), array_length(grid, 2), array_length(grid, 3), array_ndims(grid), cardinality(grid)]',
    '[5, 2, , 2, 6]',
  ],
  ['array_dims(grid)', '[3, 2]'],
  ['[empty(a), list_empty([])]', '[false, true]'],
  ['array_append(b, 0.5)', '[9.0, 6.0, 5.0, 0.5]'],
  ['array_append(NULL, seven)', '[7]'],
  ['list_push_front(NULL, b)', '[, 9, 6, 5]'],
  ['array_concat(b, NULL, [], [seven])', '[9, 6, 5, 7]'],
  ['array_concat(grid, [b])', '[[1, 2], [3, 4], [5, 6], [9, 6, 5]]'],
  ['array_repeat(dash, 2)', '[-, -]'],
  ['array_repeat(b, -1)', '[]'],
  [
    '[array_resize(b, 4), array_resize(b, 4, 0), array_resize(b, 1), array_resize(b, 0)]',
    '[[9, 6, 5, ], [9, 6, 5, 0], [9], []]',
  ],
  ['[array_slice(b, 0, 2), b[-2:9], array_slice(b, 3, 1), array_slice(b, 3, 1, -2)]', '[[9, 6], [6, 5], [], [5, 9]]'],
  [
    '[array_pop_front(b), array_pop_back(b), array_pop_back([1]), array_pop_front([1]), array_reverse(b)]',
    '[[6, 5], [9, 6], [], [], [5, 6, 9]]',
  ],
  [`[array_sort(a), array_sort(a, 'desc', 'nulls last')]`, '[[, 5, 7, 7, 9], [9, 7, 7, 5, ]]'],
  ['flatten([grid, [b]])', '[1, 2, 3, 4, 5, 6, 9, 6, 5]'],
  ['arrays_zip(b, [dash])[2]', '{1: 6, 2: }'],
  ['array_distance([0, 3], [4, seven - 7])', '5.0'],
  [
    `[array_to_string(a, dash), array_join(a, '', '?'), array_to_string(grid, ''), array_to_string([], dash)]`,
    '[5-7-7-9, 57?79, 123456, ]',
  ],
  [
    `[string_to_array('x-y-z', dash, 'y'), string_to_array('xy', NULL), string_to_array('xy', ''), string_to_array('', dash)]`,
    '[[x, , z], [x, y], [xy], []]',
  ],
  ['[array_has(a, 9), array_has(a, 1), array_has(a, NULL), array_has(grid, [3, 4])]', '[true, false, , true]'],
  ['[a @> [7, 5], a @> b, [] <@ a, a && b, b && [NULL]]', '[true, false, true, true, false]'],
  ['array_has(a, (SELECT max(n) FROM generate_series(1, 5) AS s(n)))', 'true'],
  ['[array_position(a, 7), array_position(a, 7, 3), array_position(a, NULL), array_position(a, 5, 9)]', '[2, 4, 3, ]'],
  ['array_positions(a, seven)', '[2, 4]'],
  [
    '[array_remove(a, 7), array_remove_all(a, 7), array_remove_n(a, 7, 0), array_remove(a, NULL)]',
    '[[5, , 7, 9], [5, , 9], [5, 7, , 7, 9], ]',
  ],
  [
    '[array_replace(a, 7, 0), array_replace_n(a, 7, 0, 5), array_replace_all(a, NULL, 1)]',
    '[[5, 0, , 7, 9], [5, 0, , 0, 9], [5, 7, 1, 7, 9]]',
  ],
  ['array_remove(array_remove(array_replace(a, 5, 7), 7), 9)', '[7, , 7]'],
  [
    '[array_distinct(a), array_union(b, a), array_intersect(a, b), array_except(a, b)]',
    '[[5, 7, , 9], [9, 6, 5, 7, ], [5, 9], [7, ]]',
  ],
  ['[range(3), generate_series(seven, 1, -3), range(seven, seven)]', '[[0, 1, 2], [7, 4, 1], []]'],
  [`range(DATE '2024-01-31', DATE '2024-04-30', INTERVAL '1 month')`, '[2024-01-31, 2024-02-29, 2024-03-31]'],
  [`cardinality(generate_series(0::TIMESTAMP, 60000::TIMESTAMP, INTERVAL '20 seconds'))`, '4'],
])('%s is %s', async (call, expected) => {
  const { columns, rows } = await run(`SELECT ${call} FROM ${ROW}`);
  expect(valueText(columns[0]!.type, rows[0]![0]!, UTC)).toBe(expected);
});

test('a null list gives null', async () => {
  const calls = [
    'array_length(a)',
    'array_distinct(a)',
    'array_slice(a, 1, 2)',
    'array_concat(a, a)',
    `array_join(a, '')`,
    'array_union(a, [1])',
  ];
  const rows = await sql(`SELECT ${calls.join(', ')} FROM (VALUES ([1]), (NULL)) AS t(a) WHERE a IS NULL`);
  expect(rows).toEqual([calls.map(() => null)]);
});

test.each([
  ['array_repeat(1, 1000000000000)', /at most 1000000 items/],
  ['range(seven * 1000000000)', /at most 1000000 items/],
  ['range(1, 2, seven - 7)', /cannot be zero/],
  ['array_resize(a, -1)', /negative/],
  ['array_slice(a, 1, 2, 0)', /stride/],
  [`array_sort(a, 'up')`, /'ASC' or 'DESC'/],
  ['array_distance(a, b)', /not 5 and 3/],
  ['array_append(a, true)', /cannot mix/],
])('%s is refused', async (call, message) => {
  await expect(sql(`SELECT ${call} FROM ${ROW}`)).rejects.toThrow(message);
});
