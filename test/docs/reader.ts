import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { cp, mkdir, mkdtemp, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { text as textOf } from 'node:stream/consumers';
import { ENTRY } from '../cli/commands.ts';
import type { Server } from '../support/server.ts';
import { CLIENT_NAMES, withPorts } from './addresses.js';
import { type Block, ROOT } from './pages.ts';

const TOOLS = ['bash', 'cat', 'grep', 'openssl', 'sleep'];
const OWN = ['millrace', 'npx', 'npm'];
const PATIENCE_MS = 100_000;

/** Debian's first: a version manager's stand-in would not start on the PATH that the commands get. */
function installed(name: string): string | undefined {
  if (OWN.includes(name)) return ENTRY;
  return ['/usr/bin', ...process.env.PATH!.split(delimiter)].map((folder) => join(folder, name)).find(existsSync);
}

export function missingProgram({ language, text }: Block): string | undefined {
  const isUsed = (name: string) => name === 'bash' || (language === 'sh' && new RegExp(`\\b${name} `).test(text));
  return [...TOOLS, ...CLIENT_NAMES].find((name) => isUsed(name) && !installed(name));
}

/**
 * Someone who pastes the manual's blocks into a terminal, in a folder of their own. Its PATH has a few tools, and
 * gate.js in place of each client, so any other program is not found.
 */
export async function startReader(server: Server) {
  const ports = { http: Number(new URL(server.url).port), mysql: server.mysqlPort, postgres: server.postgresPort };
  const folder = await mkdtemp(join(tmpdir(), 'millrace-reader-'));
  const bin = join(folder, 'bin');
  await mkdir(bin);
  await cp(join(ROOT, 'docs/examples'), join(folder, 'docs/examples'), { recursive: true });
  await symlink(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  await symlink(process.execPath, join(bin, 'node'));
  for (const name of TOOLS.filter(installed)) await symlink(installed(name)!, join(bin, name));
  for (const name of CLIENT_NAMES.filter(installed)) {
    const words = [join(import.meta.dirname, 'gate.js'), JSON.stringify(ports), name, installed(name)!];
    const quoted = words.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(' ');
    await writeFile(join(bin, name), `#!/bin/sh\nexec node ${quoted} "$@"\n`, { mode: 0o755 });
  }

  const save = (name: string, text: string) => writeFile(join(folder, name), `${text}\n`);

  async function scriptFor({ language, text }: Pick<Block, 'language' | 'text'>): Promise<string> {
    if (language === 'sql') {
      await save('block.sql', text);
      return 'millrace sql --file block.sql';
    }
    const own = withPorts(text, ports);
    if (language === 'sh') return own;
    if (own === text) throw new Error('Refused: the script names no address, so a driver would use its default');
    await save('block.mjs', own);
    return 'node block.mjs';
  }

  return {
    save,
    /** Standard output and standard error are one text, as on a terminal. */
    async run(block: Pick<Block, 'language' | 'text'>) {
      const child = spawn(join(bin, 'bash'), ['-euo', 'pipefail', '-c', `exec 2>&1\n${await scriptFor(block)}`], {
        cwd: folder,
        env: { PATH: bin, HOME: folder, LC_ALL: 'C.UTF-8', AWS_EC2_METADATA_DISABLED: 'true' },
        stdio: ['ignore', 'pipe', 'inherit'],
        timeout: PATIENCE_MS,
      });
      const [output, [code]] = await Promise.all([textOf(child.stdout), once(child, 'close')]);
      if (output.includes('Refused: ')) throw new Error(output);
      return { output, code };
    },
    close: () => rm(folder, { recursive: true, force: true }),
  };
}

export type Reader = Awaited<ReturnType<typeof startReader>>;
