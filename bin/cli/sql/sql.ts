import { readFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { failure } from '../../../layers/engine/errors/error.ts';
import { toUtf8 } from '../../../layers/engine/ingest/text-encoding.ts';
import type { SqlSettings } from '../client-flags.ts';
import { UsageError } from '../flags.ts';
import { say } from '../terminal.ts';
import { Conversation } from './conversation.ts';
import { splitScript } from './script.ts';
import { runShell } from './shell.ts';

/** Runs statements in turn until one fails, or opens the shell. */
export async function runSql(settings: SqlSettings): Promise<number> {
  const { statements: typed, file } = settings;
  if (typed && file) throw new UsageError('Give SQL or --file, and not both');
  const conversation = new Conversation(settings);
  if (!typed && !file && process.stdin.isTTY) return runShell(conversation, settings);
  const statements = splitScript(typed ?? (await readScript(file)));
  for (const [done, statement] of statements.entries()) {
    await conversation.run(statement).catch((error: unknown) => {
      if (statements.length > 1)
        say(`Stopped at line ${statement.line}, after ${done} of ${statements.length} statements.`);
      throw error;
    });
  }
  return 0;
}

async function readScript(file = '-'): Promise<string> {
  const bytes = await (file === '-' ? buffer(process.stdin) : readFile(file)).catch((error: unknown) => {
    throw failure('InvalidArguments', 'Cannot read the SQL', error);
  });
  try {
    return toUtf8(bytes, undefined).toString();
  } catch (error) {
    // Its own advice is about a request's headers.
    const [cause] = (error as Error).message.replace('The body', 'The SQL').split(';');
    throw failure('InvalidArguments', `${cause}; save it as plain text in UTF-8`);
  }
}
