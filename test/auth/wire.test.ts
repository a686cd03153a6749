import { createHash, pbkdf2Sync } from 'node:crypto';
import { createConnection } from 'mysql2/promise';
import pg from 'pg';
import postgres from 'postgres';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { type Server, startServer } from '../support/server.ts';
import { basic, type Name, PASSWORDS, USER_LIST } from '../support/users.ts';
import { SETUP, samples } from './samples.ts';

/** A micro sign, a superscript, a combining accent, a no-break space and a soft hyphen. */
const UNNORMALIZED = '\u00B5m\u00B2e\u0301\u00A0x\u00ADy';

let server: Server;

beforeAll(async () => {
  const sha1 = (data: string | Buffer) => createHash('sha1').update(data).digest();
  const users = [
    ...USER_LIST.split('\n'),
    `stretched=pbkdf2_sha256:4096:00:${pbkdf2Sync('s3cret', Buffer.of(0), 4096, 32, 'sha256').toString('hex')}`,
    `accented=${UNNORMALIZED}`,
    `native=mysql_native_password:${sha1(sha1('s3cret')).toString('hex')}`,
  ];
  const env = { MILLRACE_USER_PROVIDER: `static_user_provider:cmd:${users.join()}` };
  server = await startServer({ env });
  // Given no port, a driver would try its default one, where some other server may listen.
  expect(Math.min(server.postgresPort, server.mysqlPort)).toBeGreaterThan(0);
  await server.rows(SETUP, { headers: basic('admin') });
});
afterAll(() => server.close());

interface Client {
  query(sql: string): Promise<unknown>;
  end(): Promise<void>;
}

const host = '127.0.0.1';
const protocols = [
  {
    protocol: 'PostgreSQL',
    hashedUser: 'stretched',
    wrongLogin: { code: '28P01' },
    tooFewRights: { code: '42501' },
    async connect(user: string, password: string): Promise<Client> {
      const client = new pg.Client({ host, port: server.postgresPort, user, password, database: 'public' });
      await client.connect();
      return client;
    },
  },
  {
    protocol: 'MySQL',
    hashedUser: 'native',
    wrongLogin: { errno: 1045 },
    tooFewRights: { sqlState: '42000', message: expect.stringContaining('Permission denied') },
    connect: (user: string, password: string): Promise<Client> =>
      createConnection({ host, port: server.mysqlPort, user, password, allowPublicKeyRetrieval: true }),
  },
];

describe.each(protocols)('over $protocol', ({ connect, hashedUser, wrongLogin, tooFewRights }) => {
  const clients = new Map<Name, Client>();
  beforeAll(async () => {
    for (const name of ['reader', 'writer'] as const) clients.set(name, await connect(name, PASSWORDS[name]));
  });
  afterAll(async () => {
    for (const client of clients.values()) await client.end();
  });

  test("a wrong password, an unknown user and another user's password get one refusal", async () => {
    const attempts = [connect('admin', 'guess'), connect('nobody', 'guess'), connect('admin', PASSWORDS.reader)];
    const errors = await Promise.all(attempts.map((attempt) => attempt.catch((error) => error)));
    for (const error of errors) expect(error).toMatchObject({ ...wrongLogin, message: errors[0].message });
    await expect(connect('admin', '')).rejects.toThrow();
    expect(server.output()).not.toMatch(/s3cret|guess/);
  });

  test('a hashed password logs in', async () => {
    await expect(connect(hashedUser, 'guess')).rejects.toMatchObject(wrongLogin);
    await (await connect(hashedUser, 's3cret')).end();
  });

  test.each(samples.filter(([, refused]) => refused.length > 0))('%s is refused to %j', async (sql, refused) => {
    for (const name of refused) await expect(clients.get(name)!.query(sql)).rejects.toMatchObject(tooFewRights);
  });
});

test('a password logs in whether the driver normalizes it for SCRAM, as pg does, or not', async () => {
  await (await protocols[0]!.connect('accented', UNNORMALIZED)).end();
  const sql = postgres({ host, port: server.postgresPort, user: 'accented', password: UNNORMALIZED });
  onTestFinished(() => sql.end());
  expect(await sql`SELECT current_user AS name`).toEqual([{ name: 'accented' }]);
});

test("a write-only user's driver starts on its defaults and writes, but learns nothing from pg_catalog", async () => {
  const sql = postgres({ host, port: server.postgresPort, user: 'writer', password: PASSWORDS.writer });
  try {
    expect((await sql`INSERT INTO t VALUES (${new Date(5)}, ${'e'}, ${5})`).count).toBe(1);
    const reads = [
      "SELECT pg_get_viewdef('seen')",
      'SELECT relname FROM pg_class',
      'DECLARE c CURSOR WITH HOLD FOR SELECT * FROM t',
    ];
    for (const text of reads) await expect(sql.unsafe(text)).rejects.toMatchObject({ code: '42501' });
  } finally {
    await sql.end();
  }
});

test("a MySQL user cannot stop another user's connection", async () => {
  const connect = (user: Name) => createConnection({ host, port: server.mysqlPort, user, password: PASSWORDS[user] });
  const [admin, reader] = [await connect('admin'), await connect('reader')];
  for (const kill of ['KILL QUERY', 'KILL', 'KILL CONNECTION'])
    await expect(reader.query(`${kill} ${admin.threadId}`)).rejects.toThrow('Permission denied');
  await admin.query(`KILL QUERY ${reader.threadId}`);
  await Promise.all([admin.end(), reader.end()]);
});

test('where no password is hashed, mysql2 on its defaults is told that a password is wrong', async () => {
  const plain = await startServer({ env: { MILLRACE_USER_PROVIDER: 'static_user_provider:cmd:admin=s3cret' } });
  onTestFinished(plain.close);
  for (const user of ['admin', 'nobody']) {
    const attempt = createConnection({ host, port: plain.mysqlPort, user, password: 'guess' });
    await expect(attempt).rejects.toMatchObject({ errno: 1045 });
  }
});
