import { beforeAll, describe, expect, test, vi } from 'vitest';
import { startServer } from '../support/server.ts';
import { reasonToLeaveOut } from './left-out.ts';
import { type Block, isCommand, pages, readFromRoot } from './pages.ts';
import { missingProgram, type Reader, startReader } from './reader.ts';

/** What a page takes for granted, besides the demo and the README's row. */
const GIVEN: Readonly<Record<string, string>> = { 'docs/recovery.md': 'millrace start' };

/** Spacing and the time taken do not count. */
const plain = (text: string) => text.replace(/\s+/g, '').replace(/(?<="execution_time_ms":)\d+/g, '0');

function patternOf(shown: string): RegExp {
  const parts = plain(shown).split('…');
  return new RegExp(`^${parts.map((part) => part.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&')).join('.*')}$`);
}

const runs = (block: Block) => isCommand(block) && !reasonToLeaveOut(block);

describe.each(pages.filter(({ blocks }) => blocks.length > 0))('$path', ({ path, blocks }) => {
  let reader: Reader;

  beforeAll(async () => {
    if (!blocks.some(runs)) return;
    const usesDemo = blocks.some(({ text }) => text.includes('host_cpu'));
    const server = await startServer({ flags: usesDemo ? ['--demo'] : [] });
    try {
      await server.write('weather,city=Oslo celsius=11.5');
      const readings = () => server.rows('SELECT 1 FROM host_cpu LIMIT 1');
      if (usesDemo) await vi.waitFor(async () => expect(await readings()).toHaveLength(1), { timeout: 60_000 });
      reader = await startReader(server);
      if (GIVEN[path]) expect(await reader.run({ language: 'sh', text: GIVEN[path] })).toMatchObject({ code: 0 });
    } catch (error) {
      await server.close();
      throw error;
    }
    return () => Promise.all([server.close(), reader.close()]);
  });

  for (const [index, block] of blocks.entries()) {
    const { language, marks, text } = block;
    test(`${index + 1}, ${language}: ${text.trim().split('\n')[0]!.slice(0, 70)}`, async ({ skip }) => {
      if (marks.from) return expect(plain(readFromRoot(marks.from))).toContain(plain(text));
      if (marks.file) {
        expect(blocks.slice(index + 1).some((later) => runs(later) && later.text.includes(marks.file!))).toBe(true);
        return reader.save(marks.file, text);
      }
      const [reason, missing] = [reasonToLeaveOut(block), missingProgram(block)];
      if (reason) return skip(reason);
      expect(isCommand(block), 'The block cannot be run, and no rule in left-out.ts says why').toBe(true);
      if (missing) return skip(`${missing} is not installed`);

      const { code, output } = await reader.run(block);
      expect(code !== 0, `It exited with ${code}:\n${output}`).toBe('fails' in marks);
      if (block.output !== undefined) expect(plain(output), output).toMatch(patternOf(block.output));
    });
  }
});
