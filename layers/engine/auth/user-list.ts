import { failure } from '../errors/error.ts';
import type { UserEntry } from './users.ts';
import type { StoredPassword } from './verifier.ts';

// No message here quotes the list, not even a name: a mistyped line can have a password in any place.

const MODES = new Map(
  [
    { words: ['rw', 'readwrite', 'read_write'], mayRead: true, mayWrite: true },
    { words: ['ro', 'readonly', 'read_only'], mayRead: true, mayWrite: false },
    { words: ['wo', 'writeonly', 'write_only'], mayRead: false, mayWrite: true },
  ].flatMap(({ words, ...rights }) => words.map((word) => [word, rights] as const)),
);

const MAX_ITERATIONS = 1_000_000;

/** A line for each user, or the JSON object that Secrets Manager's key and value editor saves. */
export function parseUserList(text: string, source: string): UserEntry[] {
  const entries = text.trimStart().startsWith('{')
    ? jsonEntries(text.trim(), source)
    : text.split(/\r\n|\r|\n/).flatMap((untrimmed, index) => {
        const line = untrimmed.trim();
        return line === '' || line.startsWith('#') ? [] : parseEntry(line, `Line ${index + 1} of ${source}`);
      });
  if (entries.length > 0) return entries;
  throw failure('InvalidArguments', `There are no users in ${source}; add one as name=password`);
}

/** `name[:mode]=password` */
export function parseEntry(text: string, place: string): UserEntry {
  const equals = text.indexOf('=');
  if (equals < 0) throw failure('InvalidArguments', `${place} is not name=password or name:mode=password`);
  return entryOf(text.slice(0, equals).trim(), text.slice(equals + 1).trim(), place);
}

function jsonEntries(text: string, source: string): UserEntry[] {
  let parsed: object;
  try {
    parsed = JSON.parse(text);
  } catch {
    // The parser's own message quotes the text.
    throw failure('InvalidArguments', `The text of ${source} starts as JSON does, but is not valid JSON`);
  }
  return Object.entries(parsed).map(([key, password], index) => {
    const place = `Entry ${index + 1} of ${source}`;
    if (typeof password === 'string') return entryOf(key.trim(), password, place);
    throw failure('InvalidArguments', `${place} has a password that is not a string; put it in quotes`);
  });
}

function entryOf(key: string, password: string, place: string): UserEntry {
  const [name, mode = 'rw', ...rest] = key.split(':').map((part) => part.trim());
  const rights = MODES.get(mode.toLowerCase());
  if (!name) throw failure('InvalidArguments', `${place} has no user name`);
  if (!rights || rest.length > 0) {
    throw failure('InvalidArguments', `${place} has an unknown mode; use readwrite, readonly, writeonly, rw, ro or wo`);
  }
  return { name, ...rights, password: storedPassword(password, place) };
}

function storedPassword(text: string, place: string): StoredPassword {
  const hex = (digits: string) => Buffer.from(digits, 'hex');
  if (text.startsWith('pbkdf2_sha256:')) {
    const [, count, salt, hash] = /^\w+:([1-9]\d*):((?:[\da-f]{2})+):([\da-f]{64})$/i.exec(text) ?? [];
    const iterations = Number(count);
    if (iterations <= MAX_ITERATIONS) return { kind: 'pbkdf2', iterations, salt: hex(salt!), hash: hex(hash!) };
    const form = `pbkdf2_sha256:ITERATIONS:SALT:HASH, with at most ${MAX_ITERATIONS} iterations`;
    throw failure('InvalidArguments', `${place} is not ${form}, and the salt and 32 bytes of hash in hexadecimal`);
  }
  if (text.startsWith('mysql_native_password:')) {
    const [, hash] = /^\w+:([\da-f]{40})$/i.exec(text) ?? [];
    if (hash) return { kind: 'mysql', doubleSha1: hex(hash) };
    throw failure('InvalidArguments', `${place} needs 40 hexadecimal digits after mysql_native_password:`);
  }
  // Read as a plain password, a hash of another kind would itself let its reader in.
  if (/^(pg_scram_sha256:|SCRAM-SHA-256\$)/.test(text)) {
    throw failure('Unsupported', `${place} holds a SCRAM verifier; use pbkdf2_sha256, which serves SCRAM too`);
  }
  const plain = text.replace(/^plain:/, '');
  if (plain === '') throw failure('InvalidArguments', `${place} has an empty password`);
  return { kind: 'plain', text: plain };
}
