import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type Server, startServer } from '../support/server.ts';
import { hasTerminal, inTerminal, millrace } from './commands.ts';

const ERASE_LINE = '\r\x1b[K';
let server: Server;
let file: string;

beforeAll(async () => {
  server = await startServer();
  file = join(server.dataHome, 'rows.csv');
  await writeFile(file, 'time,\x1b[31mred\n2026-01-01,1\n2026-01-02,2\n');
});
afterAll(() => server.close());

describe.skipIf(!hasTerminal)('a terminal', () => {
  async function shownBy(args: readonly string[], env = {}): Promise<string> {
    const { terminal, shown } = inTerminal(server.url, args, env);
    expect((await once(terminal, 'close'))[0], shown()).toBe(0);
    return shown();
  }

  test('shows the progress of an import and of an export, and erases it before the last line', async () => {
    const imported = (await shownBy(['import', file, '--table', 'shown'])).split(ERASE_LINE);
    expect(imported).toContainEqual(expect.stringMatching(/^[█░]{24} \d+% checking the file, pass 1$/));
    expect(imported).toContain(`${'█'.repeat(24)} 100% 2 rows stored`);
    expect(imported.findLast(Boolean)).toBe('Imported 2 rows into "shown".\r\n');
    expect(imported.join('')).not.toContain('\x1b');
    const exported = (await shownBy(['export', 'shown', '--output', `${file}.json`])).split(ERASE_LINE);
    expect(exported).toContainEqual(expect.stringMatching(/^\d rows? written$/));
    expect(exported.findLast(Boolean)).toBe(`Exported 2 rows to ${file}.json.\r\n`);
  });

  test('that cannot redraw gets no progress', async () => {
    expect(await shownBy(['import', file, '--table', 'dumb'], { TERM: 'dumb' })).not.toMatch(/█|\[K/);
  });
});

test('pipes get no colour and no progress, whatever the environment and the file say', async () => {
  const env = { TERM: 'xterm-256color', FORCE_COLOR: '1' };
  for (const [code, ...args] of [
    [0, '--help'],
    [0, 'import', file, '--table', 'piped', '--dry-run'],
    [0, 'import', file, '--table', 'piped'],
    [2, 'import', file, '--table', 'other', '--tags', 'nope'],
    [0, 'sql', 'SELECT * FROM piped'],
    [1, 'sql', 'SELECT nope FROM piped'],
    [0, 'export', 'piped', '--output', `${file}.parquet`],
  ] as const) {
    const run = await millrace(server.url, args, { env });
    expect(run.code).toBe(code);
    expect(run.out + run.err).toMatch(/^(?:\P{Cc}|\n)+$/u);
    expect(run.out + run.err).not.toContain('█');
  }
});
