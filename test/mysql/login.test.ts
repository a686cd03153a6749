import { createHash, pbkdf2Sync } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import { generate } from 'selfsigned';
import { afterAll, describe, expect, test } from 'vitest';
import { parseUserList } from '../../layers/engine/auth/user-list.ts';
import { usersOf } from '../../layers/engine/auth/users.ts';
import { type Name, PASSWORDS, USER_LIST } from '../support/users.ts';
import { queried, startMysql } from './fixture.ts';
import { errorNumber, greetingAnswer, openRaw } from './raw-client.ts';

const SECRET = 'a password that is longer than the nonce';
const sha1 = (bytes: Buffer | string) => createHash('sha1').update(bytes).digest();
const HASHED = `stretched=pbkdf2_sha256:10:ab:${pbkdf2Sync(SECRET, Buffer.of(0xab), 10, 32, 'sha256').toString('hex')}
  native=mysql_native_password:${sha1(sha1(SECRET)).toString('hex')}`;
const users = usersOf(parseUserList(`${USER_LIST}\n${HASHED}`, 'the test'));
const pems = await generate([{ name: 'commonName', value: 'localhost' }], { keyType: 'ec' });
const context = createSecureContext({ cert: pems.cert, key: pems.private });

const server = await startMysql();
const port = await server.serve({ users, tls: { context, required: false } });
const as = (user: Name) => server.connect({ port, user, password: PASSWORDS[user] });
afterAll(() => server.close());

describe.each([
  ['without TLS', { allowPublicKeyRetrieval: true }],
  ['with TLS', { ssl: { rejectUnauthorized: false } }],
])('%s', (_, options) => {
  test.each([
    ['writer', PASSWORDS.writer],
    ['stretched', SECRET],
    ['native', SECRET],
  ])('the user %s logs in', async (user, password) => {
    expect(await queried(await server.connect({ port, user, password, ...options }), 'SELECT user()')).toEqual([
      [user],
    ]);
  });

  test.each([
    ['admin', 'guess'],
    ['admin', ''],
    ['stretched', 'guess'],
    ['native', 'guess'],
    ['nobody', 'guess'],
  ])('%s with the password %j gets the one answer', async (user, password) => {
    await expect(server.connect({ port, user, password, database: 'none', ...options })).rejects.toMatchObject({
      errno: 1045,
      message: 'Not authenticated - The user name or the password is wrong',
    });
  });
});

test.each([
  ['plain', USER_LIST, 'admin', PASSWORDS.admin],
  ["MySQL's hash", HASHED.split('\n')[1]!, 'native', SECRET],
])('where passwords are stored as %s, a driver needs neither TLS nor a key', async (_, list, user, password) => {
  const login = { port: await server.serve({ users: usersOf(parseUserList(list, 'the test')) }), user };
  await (await server.connect({ ...login, password })).ping();
  await expect(server.connect({ ...login, password: 'guess' })).rejects.toMatchObject({ errno: 1045 });
});

test('without users any password will do, but not any database', async () => {
  await (await server.connect({ password: 'anything' })).ping();
  await expect(server.connect({ database: 'none' })).rejects.toMatchObject({ errno: 1049 });
});

test('nothing runs before the login', async () => {
  const raw = await openRaw(port);
  raw.send(1, greetingAnswer());
  raw.send(0, 0x03, 'CREATE DATABASE sneaked');
  expect([errorNumber(await raw.next()), await raw.next()]).toEqual([1045, undefined]);
});

test('where TLS is required, a client without it is told so', async () => {
  const strict = await server.serve({ tls: { context, required: true } });
  await expect(server.connect({ port: strict })).rejects.toMatchObject({ errno: 3159 });
  await (await server.connect({ port: strict, ssl: { rejectUnauthorized: false } })).ping();
});

test('rights hold for queries, prepared statements and KILL', async () => {
  const [admin, reader, writer] = [await as('admin'), await as('reader'), await as('writer')];
  await writer.query('CREATE TABLE t (ts TIMESTAMP TIME INDEX)');
  await writer.execute('INSERT INTO t VALUES (?)', [1]);
  for (const refused of [
    () => writer.query('SELECT * FROM t'),
    () => writer.prepare('SELECT * FROM t WHERE ts = ?'),
    () => writer.query('SET application_name = (SELECT max(ts) FROM t)'),
    () => reader.execute('INSERT INTO t VALUES (?)', [2]),
    () => reader.query(`KILL ${admin.threadId}`),
  ]) {
    await expect(refused()).rejects.toMatchObject({ errno: 1142 });
  }
  expect(await queried(reader, 'SHOW GRANTS')).toEqual([["GRANT SELECT ON *.* TO 'reader'@'%'"]]);
  expect(await queried(writer, "SHOW VARIABLES LIKE 'autocommit'")).toEqual([['autocommit', '1']]);
});
