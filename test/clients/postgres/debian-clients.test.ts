import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import pg from 'pg';
import { afterAll, beforeAll, expect, type TestContext, test } from 'vitest';
import { isInstalled } from '../../support/installed.ts';
import { type Server, startServer } from '../../support/server.ts';
import { PASSWORDS } from '../../support/users.ts';
import { everyType } from './every-type.ts';

const PYTHON = '/usr/bin/python3';
const JDBC_DRIVER = '/usr/share/java/postgresql.jar';

let server: Server;

beforeAll(async () => {
  const users = ['--user-provider', `static_user_provider:cmd:admin=${PASSWORDS.admin}`];
  server = await startServer({ flags: [...users, '--tls-self-signed', 'localhost'] });
  const login = { host: '127.0.0.1', port: server.postgresPort, user: 'admin', password: PASSWORDS.admin };
  const client = new pg.Client({ ...login, ssl: { rejectUnauthorized: false } });
  await client.connect();
  await client.query(everyType('kinds'));
  await client.end();
});
afterAll(() => server.close());

const beside = (name: string) => fileURLToPath(new URL(name, import.meta.url));

function needs({ skip }: TestContext, isThere: boolean, packages: string): void {
  skip(!isThere, `install Debian's ${packages}`);
}

/** Each of these clients starts TLS when it is offered. */
async function run(command: string, args: string[], input = ''): Promise<string> {
  const login = {
    PGHOST: '127.0.0.1',
    PGPORT: String(server.postgresPort),
    PGUSER: 'admin',
    PGPASSWORD: PASSWORDS.admin,
  };
  const running = promisify(execFile)(command, args, { env: { PATH: process.env.PATH, LANG: 'C.UTF-8', ...login } });
  running.child.stdin!.end(input);
  const { stdout, stderr } = await running;
  return stdout + stderr;
}

test('psql writes and reads, lists what there is, and describes a table', async (context) => {
  needs(context, isInstalled('psql'), 'postgresql-client');
  const script = String.raw`
    CREATE DATABASE plant;
    CREATE TABLE pumps (site STRING PRIMARY KEY, flow DOUBLE DEFAULT 1.5, ts TIMESTAMP TIME INDEX);
    \set name 'it''s'
    INSERT INTO kinds VALUES (:'name', true, -1, 2, 3, 4, 5, 6, 7, 8, 0.1, 0.2, 0.3, '\x00ff', '[1]', '2024-02-29', '2024-02-29 12:00:00.5');
    SELECT * FROM kinds;
    \l
    \dn
    \dt
    \d pumps
    SELECT * FROM nothing;`;
  const lines = (await run('psql', ['--no-psqlrc', '--no-align'], script)).split('\n');
  expect(lines).toEqual(
    expect.arrayContaining([
      'INSERT 0 1',
      "it's|t|-1|2|3|4|5|6|7|8|0.1|0.2|0.3000|\\x00ff|[1]|2024-02-29|2024-02-29 12:00:00.5+00",
      expect.stringMatching(/^plant\|admin\|UTF8\|/),
      'plant|admin',
      'public|pumps|table|admin',
      'flow|double precision|||1.5',
      'ts|timestamp(3) with time zone||not null|',
      '    "pumps_pkey" PRIMARY KEY, btree (site, ts)',
    ]),
  );
  expect(lines.filter((line) => line.includes('ERROR'))).toEqual([
    expect.stringContaining('There is no table "nothing"'),
  ]);
});

test('psycopg2 writes and reads every type, with cursors, transactions and errors', async (context) => {
  needs(context, isInstalled(PYTHON, ['-c', 'import psycopg2']), 'python3-psycopg2');
  expect(await run(PYTHON, [beside('psycopg2_client.py')])).toBe('done\n');
});

test('the JDBC driver writes batches, reads in both formats, and finds the metadata', async (context) => {
  needs(
    context,
    existsSync(JDBC_DRIVER) && isInstalled('javac', ['-version']),
    'libpostgresql-jdbc-java and default-jdk-headless',
  );
  const url = `jdbc:postgresql://127.0.0.1:${server.postgresPort}/public`;
  const options = ['-Duser.timezone=GMT+05:30', '-XX:TieredStopAtLevel=1', '-cp', JDBC_DRIVER];
  expect(await run('java', [...options, beside('JdbcClient.java'), url, 'admin', PASSWORDS.admin])).toBe('done\n');
});
