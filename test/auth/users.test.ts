import { createHash, pbkdf2Sync } from 'node:crypto';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { openUsers, parseUserProvider } from '../../layers/engine/auth/user-provider.ts';
import { logIn, type Users } from '../../layers/engine/auth/users.ts';
import { formatStack } from '../../layers/engine/errors/report.ts';

const folder = await mkdtemp(join(tmpdir(), 'millrace-users-'));
const path = join(folder, 'users');
afterAll(() => rm(folder, { recursive: true }));

function world() {
  const state = { now: 0, secret: '', reads: 0, logged: [] as string[] };
  const open = (provider: string) =>
    openUsers(parseUserProvider(provider)!, {
      clock: { now: () => state.now, sleep: async () => {} },
      log: { info() {}, error: (error) => state.logged.push(formatStack(error)) },
      async readSecret() {
        state.reads++;
        return state.secret;
      },
    });
  return { state, open };
}

async function fromFile(contents: string | Buffer): Promise<Users> {
  await writeFile(path, contents);
  return world().open(`static_user_provider:file:${path}`);
}

const rightsOf = (users: Users, name: string, password: string) =>
  logIn(users, name, password).then(
    ({ mayRead, mayWrite }) => (mayRead ? 'r' : '') + (mayWrite ? 'w' : ''),
    () => 'refused',
  );

describe('a file of users', () => {
  const text = '\ufeffzoë=a=b#c\r\n\r\n  # staff\r\ngrafana:ReadOnly = two words \r\n__proto__:wo=plain:plain:x\r\n';

  test.each([
    ['UTF-8', Buffer.from(text)],
    ['UTF-16', Buffer.from(text, 'utf16le')],
    ['big-endian UTF-16', Buffer.from(text, 'utf16le').swap16()],
  ])('may be in %s, with a BOM, CRLF, comments and spaces', async (_, bytes) => {
    const users = await fromFile(bytes);
    expect(await rightsOf(users, 'zoë', 'a=b#c')).toBe('rw');
    expect(await rightsOf(users, 'grafana', 'two words')).toBe('r');
    expect(await rightsOf(users, '__proto__', 'plain:x')).toBe('w');
    for (const [name, password] of [
      ['zoë', 'a=b'],
      ['zoë', ''],
      ['Grafana', 'two words'],
      ['constructor', ''],
    ])
      expect(await rightsOf(users, name!, password!)).toBe('refused');
  });

  test.each([
    ['a=b\ns3cret', 'Line 2 of .* is not name=password'],
    ['a:s3cret=b', 'unknown mode'],
    ['=s3cret', 'no user name'],
    ['s3cret=', 'empty password'],
    ['a=pbkdf2_sha256:s3cret', 'ITERATIONS:SALT:HASH'],
    ['a=mysql_native_password:s3cret', '40 hexadecimal digits'],
    ['{"a": s3cret}', 'not valid JSON'],
    ['{"a": ["s3cret"]}', 'not a string'],
    ['# a=s3cret', 'no users'],
    [Buffer.from('a=s3creté', 'latin1'), 'not UTF-8'],
  ])('that holds %j is refused without being quoted', async (contents, message) => {
    const report = await fromFile(contents).then(String, formatStack);
    expect(report).toMatch(new RegExp(message));
    expect(report).not.toContain('s3cret');
  });

  test('may hold hashes, which are not themselves passwords', async () => {
    const hash = pbkdf2Sync('pw', 'pepper', 100, 32, 'sha256');
    const sha1 = (data: string | Buffer) => createHash('sha1').update(data).digest();
    const stretched = `pbkdf2_sha256:100:${Buffer.from('pepper').toString('hex')}:${hash.toString('hex')}`;
    const native = `mysql_native_password:${sha1(sha1('pw')).toString('hex')}`;
    const users = await fromFile(`a:ro=${stretched}\nb=${native}`);
    expect(await rightsOf(users, 'a', stretched)).toBe('refused');
    expect([await rightsOf(users, 'a', 'pw'), await rightsOf(users, 'a', 'pw')]).toEqual(['r', 'r']);
    expect(await rightsOf(users, 'a', 'pw2')).toBe('refused');
    expect([await rightsOf(users, 'b', 'pw'), await rightsOf(users, 'b', native)]).toEqual(['rw', 'refused']);
    expect(await (await users.account('a')).salted()).toMatchObject({ iterations: 100, hash });
  });

  test('is read again if it is watched', async () => {
    const { state, open } = world();
    await writeFile(path, 'a=old');
    const users = await open(`watch_file_user_provider:${path}`);
    await writeFile(path, 'a=new');
    state.now += 1000;
    expect([await rightsOf(users, 'a', 'old'), await rightsOf(users, 'a', 'new')]).toEqual(['refused', 'rw']);
  });
});

test('users can be listed in the flag itself', async () => {
  const users = await world().open('static_user_provider:cmd:a=1,b:readonly=2');
  expect([await rightsOf(users, 'a', '1'), await rightsOf(users, 'b', '2')]).toEqual(['rw', 'r']);
});

test("a stranger's account looks like a user's each time, and has no rights", async () => {
  const users = await fromFile('a=1');
  const [real, first, second] = await Promise.all(['a', 'x', 'x'].map(async (n) => (await users.account(n)).salted()));
  expect(first).toEqual(second);
  expect([first!.iterations, first!.salt.length]).toEqual([real!.iterations, real!.salt.length]);
  expect((await users.account('x')).user).toEqual({ name: 'x', mayRead: false, mayWrite: false });
});

test('a secret is read once a minute, and a bad edit leaves the last good users', async () => {
  const { state, open } = world();
  state.secret = '{"admin": "old"}';
  const users = await open('secrets_manager_user_provider:users');
  state.secret = '{"admin": "new", "agent:wo": "x"}';
  state.now += 59_000;
  expect([await rightsOf(users, 'admin', 'old'), state.reads]).toEqual(['rw', 1]);
  state.now += 1000;
  const outcomes = await Promise.all([rightsOf(users, 'admin', 'old'), rightsOf(users, 'agent', 'x')]);
  expect([outcomes, state.reads]).toEqual([['refused', 'w'], 2]);
  state.secret = '{"admin": "s3cret"';
  state.now += 60_000;
  expect(await rightsOf(users, 'admin', 'new')).toBe('rw');
  expect(state.logged).toEqual([expect.stringContaining('not valid JSON')]);
});
