import fc from 'fast-check';
import { expect, it } from 'vitest';
import { useCalls } from './calls.ts';

const { check, lines, problem } = useCalls(`
  CREATE TABLE notes (ts TIMESTAMP TIME INDEX, note STRING FULLTEXT INDEX);
  INSERT INTO notes VALUES (1, 'disk full'), (2, 'disk slow'), (3, 'full moon'), (4, 'x-ray not "found"'),
    (5, 'Disk disks'), (6, NULL);
  ADMIN build_index('notes')`);

const search = (query: string) => `SELECT ts::BIGINT FROM notes WHERE matches(note, '${query}') ORDER BY ts`;

it('finds a term only between word boundaries', () =>
  check([
    ["matches_term('timeouts, timeout', 'timeout')", 'true'],
    ["matches_term('Timeout', 'timeout')", 'false'],
    ["matches_term('naïve', 've')", 'false'],
    ["matches_term('𝐀b', 'b')", 'false'],
    ["matches_term('job_id', 'id')", 'true'],
    ["matches_term('aa a a', 'a a')", 'true'],
    ["matches_term('1x5', '1.5')", 'false'],
    ["matches_term('f(x)y', '(x)')", 'true'],
    ["matches_term('磁盘disk已满', 'disk')", 'true'],
    ["matches_term('磁盘12345', '盘12')", 'true'],
    ["matches_term(NULL, 'a')", 'null'],
    ["matches_term('a', NULL)", 'null'],
  ]));

it('gives the same answer for a constant term as for one in a column', async () => {
  const unit = fc.constantFrom(...'ab1 .\\(é中\n😀𝐀');
  const pairs = fc.tuple(fc.string({ unit, maxLength: 8 }), fc.nat(6), fc.nat(3));
  const selects = fc.sample(pairs, { seed: 3, numRuns: 120 }).map(([string, start, length]) => {
    const term = [...string].slice(start, start + length).join('');
    return `(s @@ t) = (s @@ '${term}') FROM (SELECT concat('${string}') AS s, concat('${term}') AS t)`;
  });
  for (const select of selects) expect(await lines(`SELECT ${select}`), select).toEqual(['true']);
});

it.each([
  ['disk', '1,2'],
  ['slow moon', '2,3'],
  ['disk AND full', '1'],
  ['moon or disk and slow', '2,3'],
  ['(moon OR disk) AND full', '1,3'],
  ['+disk moon', '1,2'],
  ['disk -slow', '1'],
  ['disk NOT slow', '1'],
  ['full AND NOT (disk OR slow)', '3'],
  ['-disk -moon', '4,5'],
  ['slow OR -disk', '2,3,4,5'],
  ['"full moon" "full disk"', '3'],
  ['+x-ray +not', '4'],
  ['"not \\"found\\""', '4'],
])('searches for %s', async (query, ids) => {
  expect((await lines(search(query))).join()).toBe(ids);
});

it.each([
  ['', /character 1: expected a word.*found the end/],
  ['disk AND', /character 9: expected a word/],
  ['OR disk', /found 'OR'; put it in double quotes/],
  ['(disk', /expected \), found the end/],
  ['disk)', /character 5: expected the end/],
  ['a "disk', /character 3: the phrase has no closing quote/],
  ['('.repeat(500), /nests more than 64 deep/],
  ['a '.repeat(3000), /more than 500 terms/],
])('says what is wrong with bad query %#', async (query, message) => {
  expect(await problem(search(query))).toMatch(message);
});
