import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const ENTRY = fileURLToPath(new URL('../../bin/millrace.cjs', import.meta.url));

/** Runs a command against `url`, with its two outputs apart. */
export async function millrace(url: string, args: readonly string[], { input = '' as string | Buffer, env = {} } = {}) {
  const child = spawn(process.execPath, [ENTRY, ...args], { env: { MILLRACE_URL: url, ...env } });
  child.stdin.on('error', () => {}).end(input);
  const [out, err, [code]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'close')]);
  return { code, out, err };
}

export const hasTerminal = existsSync('/usr/bin/script');

/** Runs a command in a pseudo-terminal. No argument may hold a single quote. */
export function inTerminal(url: string, args: readonly string[], env = {}) {
  const command = [process.execPath, ENTRY, ...args].map((word) => `'${word}'`).join(' ');
  const terminal = spawn('/usr/bin/script', ['-qec', command, '/dev/null'], {
    env: { MILLRACE_URL: url, TERM: 'xterm', ...env },
  });
  onTestFinished(() => void terminal.kill());
  let shown = '';
  terminal.stdout.setEncoding('utf8').on('data', (chunk) => (shown += chunk));
  return { terminal, shown: () => shown };
}
