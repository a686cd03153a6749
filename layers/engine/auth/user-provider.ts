import { readFile } from 'node:fs/promises';
import { failure } from '../errors/error.ts';
import type { Platform } from '../platform/ports.ts';
import { refreshed } from '../platform/refreshed.ts';
import { parseEntry, parseUserList } from './user-list.ts';
import { type Users, usersOf } from './users.ts';

export interface UserProvider {
  readonly kind: keyof typeof PREFIXES;
  /** A path, a secret's name or ARN, or the users themselves. */
  readonly argument: string;
}

export interface UserSources extends Pick<Platform, 'clock' | 'log'> {
  readSecret(id: string): Promise<string>;
}

const PREFIXES = {
  file: 'static_user_provider:file:',
  inline: 'static_user_provider:cmd:',
  watchedFile: 'watch_file_user_provider:',
  secret: 'secrets_manager_user_provider:',
} as const;

export const USER_PROVIDER_FORMS = `${PREFIXES.file}PATH, ${PREFIXES.inline}NAME=PASSWORD, ${PREFIXES.watchedFile}PATH or ${PREFIXES.secret}SECRET`;

const FILE_MAX_AGE_MS = 1000;
const SECRET_MAX_AGE_MS = 60_000;

export function parseUserProvider(text: string): UserProvider | undefined {
  const [kind, prefix = ''] = Object.entries(PREFIXES).find(([, start]) => text.startsWith(start)) ?? [];
  const argument = text.slice(prefix.length);
  return kind && argument ? { kind: kind as UserProvider['kind'], argument } : undefined;
}

/** Fails if the users cannot be read now. If they cannot be read again later, the last good ones stay. */
export async function openUsers({ kind, argument }: UserProvider, sources: UserSources): Promise<Users> {
  if (kind === 'inline') {
    return usersOf(argument.split(',').map((text, index) => parseEntry(text, `Entry ${index + 1} of the users`)));
  }
  const load = async () =>
    usersOf(
      kind === 'secret'
        ? parseUserList(await sources.readSecret(argument), "the users' secret")
        : parseUserList(await readUserFile(argument), argument),
    );
  if (kind === 'file') return load();
  const current = await refreshed(load, kind === 'secret' ? SECRET_MAX_AGE_MS : FILE_MAX_AGE_MS, sources);
  return { account: async (name) => (await current()).account(name) };
}

/** Windows PowerShell's `>` writes UTF-16. */
async function readUserFile(path: string): Promise<string> {
  const bytes = await readFile(path).catch((error: unknown) => {
    throw failure('InvalidArguments', 'Cannot read the file of users', error);
  });
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)] ?? 'utf-8';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw failure('InvalidArguments', `The file ${path} is not UTF-8; save it in that encoding`);
  }
}
