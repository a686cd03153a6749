import { createSecureContext } from 'node:tls';
import { generate } from 'selfsigned';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type Name, PASSWORDS, testUsers } from '../support/users.ts';
import { type Fixture, rowsOf, startPostgres } from './fixture.ts';
import { openFrontend, query, startup } from './frontend.ts';

let server: Fixture;
let port: number;
const as = (user: Name) => server.connect({ port, user, password: PASSWORDS[user] });

beforeAll(async () => {
  server = await startPostgres();
  port = (await server.serve({ users: testUsers })).address.port;
  await server.database.sql('CREATE TABLE t (ts TIMESTAMP TIME INDEX); CREATE DATABASE "Other"');
});
afterAll(() => server.close());

test('a wrong password and a wrong name get the same answer', async () => {
  const refusal = { code: '28P01', message: 'Not authenticated - The user name or the password is wrong' };
  await expect(server.connect({ port, user: 'admin', password: 'guess' })).rejects.toMatchObject(refusal);
  await expect(server.connect({ port, user: 'nobody', password: 'guess', database: 'none' })).rejects.toMatchObject(
    refusal,
  );
});

test('nothing runs before the login', async () => {
  expect(await (await openFrontend(port)).says(startup(), query('DROP TABLE t'))).toBe('R E(08P01)');
});

test("a session has its user's rights, in cursors and in the catalog too", async () => {
  const [reader, writer] = [await as('reader'), await as('writer')];
  const denied = { code: '42501' };
  await writer.query('INSERT INTO t VALUES ($1)', [1]);
  expect(await rowsOf(reader, "SELECT current_user, count(*), has_table_privilege('t', 'insert') FROM t")).toEqual([
    ['reader', '1', false],
  ]);
  await expect(reader.query('INSERT INTO t VALUES ($1)', [2])).rejects.toMatchObject(denied);
  for (const text of [
    'SELECT * FROM t',
    'DECLARE c CURSOR WITH HOLD FOR SELECT * FROM t',
    'SELECT * FROM pg_class',
    "SELECT 't'::regclass",
  ]) {
    await expect(writer.query(text)).rejects.toMatchObject(denied);
  }
});

test('a server that requires TLS serves a client that verifies it, and refuses one in the clear', async () => {
  const { cert, private: key } = await generate([{ name: 'commonName', value: 'localhost' }], { algorithm: 'sha256' });
  const tls = { context: createSecureContext({ cert, key }), required: true };
  const login = {
    port: (await server.serve({ users: testUsers, tls })).address.port,
    user: 'admin',
    password: PASSWORDS.admin,
  };
  const client = await server.connect({ ...login, ssl: { ca: cert, checkServerIdentity: () => undefined } });
  expect(await rowsOf(client, 'SELECT value FROM generate_series(1, 50000)')).toHaveLength(50_000);
  await expect(server.connect(login)).rejects.toMatchObject({ code: '28000' });
  await expect(server.connect({ ssl: true })).rejects.toThrow('does not support SSL');
});

test('each connection has the database and the settings that it asked for', async () => {
  const client = await server.connect({
    database: 'Other',
    options: '-c TimeZone=Asia/Kolkata',
    statement_timeout: 5000,
  });
  const text = "SELECT current_database(), timezone(), current_setting('statement_timeout')";
  expect(await rowsOf(client, text)).toEqual([['Other', 'Asia/Kolkata', '5000']]);
  expect(await rowsOf(await server.connect(), text)).toEqual([['public', 'UTC', '0']]);
  await expect(server.connect({ database: 'missing' })).rejects.toMatchObject({ code: '3D000' });
  await expect(server.connect({ options: '-c nothing=1' })).rejects.toMatchObject({ code: '42704' });
});
