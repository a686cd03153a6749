import { once } from 'node:events';

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}

/** A name from a file or a server could otherwise drive the reader's terminal. */
export function printable(text: string): string {
  return text.replace(/(?![\t\n])\p{Cc}/gu, (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** For whoever runs the command, and not for a pipe. */
export function say(message: string): void {
  clearProgress();
  process.stderr.write(`${printable(message)}\n`);
}

/** Writes to standard output as fast as that is read. */
export async function print(chunks: AsyncIterable<string | Uint8Array> | Iterable<string>): Promise<void> {
  if (!process.stdout.listeners('error').includes(leaveQuietly)) process.stdout.on('error', leaveQuietly);
  for await (const chunk of chunks) if (!process.stdout.write(chunk)) await once(process.stdout, 'drain');
}

/** A reader such as `head` has had enough, and the code is that of a program which SIGPIPE ended. */
function leaveQuietly(error: NodeJS.ErrnoException): void {
  if (error.code !== 'EPIPE') say(`millrace: Cannot write the output (${error.message})`);
  process.exit(error.code === 'EPIPE' ? 141 : 1);
}

const BAR_WIDTH = 24;
const REDRAW_MILLISECONDS = 100;
let drawnAt = 0;

const canRedraw = () => process.stderr.isTTY && process.env.TERM !== 'dumb';

/** Draws over the last line of a terminal, and nothing elsewhere. `share` is from 0 to 1, if it is known. */
export function showProgress(label: string, share?: number): void {
  if (!canRedraw() || Date.now() - drawnAt < REDRAW_MILLISECONDS) return;
  drawnAt = Date.now();
  const filled = '█'.repeat(Math.round((share ?? 0) * BAR_WIDTH));
  const bar = share === undefined ? '' : `${filled.padEnd(BAR_WIDTH, '░')} ${Math.floor(share * 100)}% `;
  // A line that wraps cannot be drawn over.
  process.stderr.write(`\r\x1b[K${(bar + label).slice(0, (process.stderr.columns || 80) - 1)}`);
}

export function clearProgress(): void {
  drawnAt = 0;
  if (canRedraw()) process.stderr.write('\r\x1b[K');
}
