import { once } from 'node:events';
import { readFile, writeFile } from 'node:fs/promises';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { splitScript } from '../../bin/cli/sql/script.ts';
import { type Server, startServer } from '../support/server.ts';
import { hasTerminal, inTerminal, millrace } from './commands.ts';

const LOGIN = { MILLRACE_USER: 'ada', MILLRACE_PASSWORD: 'secret' };
let server: Server;
const sql = (args: string[], input = '') => millrace(server.url, ['sql', ...args], { input, env: LOGIN });

beforeAll(async () => {
  server = await startServer({ flags: ['--user-provider', 'static_user_provider:cmd:ada=secret'] });
});
afterAll(() => server.close());

test('a script is cut only at the semicolons outside quotes and comments', () => {
  expect(splitScript("SELECT ';' -- ;\n;;\n/* ; */ USE a; SELECT 'open;")).toEqual([
    { text: "SELECT ';' -- ;\n", opening: 'select', line: 1, column: 1, isEnded: true },
    { text: 'USE a', opening: 'use', line: 3, column: 9, isEnded: true },
    { text: "SELECT 'open;", opening: 'select', line: 3, column: 16, isEnded: false },
  ]);
});

test('a table shows times and nulls as people read them, and no control character', async () => {
  const query = "SELECT '2026-01-02 03:04:05'::TIMESTAMP AS t, NULL AS n, E'a+&%\\x1b' AS s, 9007199254740993 AS i";
  const { code, out } = await sql([query]);
  expect([code, out.split('\n')[1]]).toEqual([0, '│ 2026-01-02 03:04:05 │ NULL │ a+&%\\u001b │ 9007199254740993 │']);
});

test('CSV and JSON hold exact values, and a formula stays text', async () => {
  const query = "SELECT '=1+1' AS s, 1.5::DECIMAL(4,2) AS d, [1, NULL] AS l, parse_json('{\"a\":1}') AS j, true AS b";
  expect((await sql([query, '--format', 'csv'])).out).toBe('s,d,l,j,b\n\'=1+1,1.50,"[1,null]","{""a"":1}",true\n');
  expect(JSON.parse((await sql(['--format=json'], query)).out)).toEqual([
    { s: '=1+1', d: '1.50', l: [1, null], j: { a: 1 }, b: true },
  ]);
});

test('a file keeps USE and SET, and stops at its first error, whose line it names', async () => {
  const file = join(server.dataHome, 'script.sql');
  const lines = [
    'CREATE DATABASE other;',
    'USE other;',
    "SET time_zone = 'Asia/Tokyo';",
    'SELECT database() AS d, timezone() AS z;',
    'SELECT FROM FROM;',
    'SELECT 2',
  ];
  await writeFile(file, `\ufeff${lines.join('\r\n')}`);
  expect(await sql(['--file', file, '--format', 'csv'])).toEqual({
    code: 1,
    out: 'd,z\nother,Asia/Tokyo\n',
    err: expect.stringMatching(/after 4 of 6 statements.*at line 5, column/s),
  });
});

test.each([
  ['latin1', 'Line 2: the text is not valid UTF-8'],
  ['utf16le', 'The SQL looks like UTF-16 without a byte-order mark'],
] as const)('a file in %s runs nothing, and its user is told to save it as UTF-8', async (encoding, cause) => {
  const file = join(server.dataHome, 'encoded.sql');
  await writeFile(file, "SELECT 1;\nSELECT 'Tromsø'", encoding);
  const err = `millrace: ${cause}; save it as plain text in UTF-8\n`;
  expect(await sql(['--file', file])).toEqual({ code: 1, out: '', err });
});

test('SQL may begin with a comment, and an error is placed in the line as it was typed', async () => {
  expect((await sql(['-- a note\nSELECT 1 AS n', '--format', 'csv'])).out).toBe('n\n1\n');
  expect((await sql(['SELECT 1; SELEC 2'])).err).toContain('at line 1, column 11');
});

test('the exit code tells a refused login from a server that is not there', async () => {
  expect(await millrace(server.url, ['sql', 'SELECT 1'])).toMatchObject({
    code: 6,
    err: expect.stringContaining('--user'),
  });
  const mute = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
  onTestFinished(() => void mute.close());
  await once(mute, 'listening');
  const url = `http://127.0.0.1:${(mute.address() as { port: number }).port}`;
  expect(await millrace(url, ['sql', 'SELECT 1'])).toMatchObject({ code: 5, err: expect.stringContaining('No reply') });
});

test.skipIf(!hasTerminal)('the shell joins lines, outlives an error and keeps a history', async () => {
  const history = join(server.dataHome, 'history');
  await writeFile(history, 'SELECT 40 + 2 AS earlier;\n');
  const { terminal, shown } = inTerminal(server.url, ['sql'], { ...LOGIN, MILLRACE_HISTORY: history });
  const type = async (keys: string, expected: string) => {
    terminal.stdin.write(keys);
    await vi.waitFor(() => expect(shown()).toContain(expected), { timeout: 60_000 });
  };
  await type('', 'public> ');
  await type('\x1b[A\r', '│ 42');
  await type('SELECT nope;\r', 'Failed to plan');
  await type('SELECT 6 *\r', '-> ');
  await type('9;\r', '│ 54');
  terminal.stdin.write('\x04');
  expect((await once(terminal, 'close'))[0]).toBe(0);
  expect(await readFile(history, 'utf8')).toBe('SELECT 40 + 2 AS earlier;\nSELECT nope;\nSELECT 6 *\n9;\n');
});
