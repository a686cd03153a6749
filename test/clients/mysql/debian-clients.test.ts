import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { isInstalled } from '../../support/installed.ts';
import { type Server, startServer } from '../../support/server.ts';
import { PASSWORDS } from '../../support/users.ts';

const JDBC_DRIVER = '/usr/share/java/mariadb-java-client.jar';
const JDBC_CLIENT = fileURLToPath(new URL('JdbcClient.java', import.meta.url));

let server: Server;

beforeAll(async () => {
  const users = ['--user-provider', `static_user_provider:cmd:admin=${PASSWORDS.admin}`];
  server = await startServer({ flags: [...users, '--tls-self-signed', 'localhost', '--tls-mode', 'prefer'] });
});
afterAll(() => server.close());

async function run(command: string, args: string[], input = ''): Promise<string> {
  const running = promisify(execFile)(command, args, { env: { PATH: process.env.PATH, LANG: 'C.UTF-8' } });
  running.child.stdin!.end(input);
  const { stdout, stderr } = await running.catch((failed) => failed);
  return stdout + stderr;
}

test.for([
  ['defaults', []],
  ['no_tls', ['--skip-ssl']],
  ['native', ['--skip-ssl', '--default-auth=mysql_native_password']],
] as const)('the mariadb client logs in, writes, reads and gets an error: %s', async ([name, flags], { skip }) => {
  skip(!isInstalled('mariadb'), "install Debian's mariadb-client");
  const login = ['-h127.0.0.1', `-P${server.mysqlPort}`, '-uadmin', `-p${PASSWORDS.admin}`];
  const script = String.raw`
    CREATE DATABASE ${name};
    use ${name}
    CREATE TABLE kinds (k STRING PRIMARY KEY, b BOOLEAN, i BIGINT, u BIGINT UNSIGNED, f FLOAT, n DECIMAL(5, 2),
      raw VARBINARY, j JSON, day DATE, ts TIMESTAMP(9) TIME INDEX);
    INSERT INTO kinds VALUES ('it\'s é', true, -1, 18446744073709551615, 0.1, 1.5, x'6869', '[1]', '2024-02-29',
      '2024-02-29 12:00:00.123456789');
    SELECT * FROM kinds;
    SHOW TABLES;
    status
    SELECT * FROM nothing;`;
  expect((await run('mariadb', ['--no-defaults', ...login, ...flags], script)).split('\n')).toEqual(
    expect.arrayContaining([
      "it's é\t1\t-1\t18446744073709551615\t0.1\t1.50\thi\t[1]\t2024-02-29\t2024-02-29 12:00:00.123456789",
      'kinds',
      `Current database:\t${name}`,
      'Current user:\t\tadmin',
      expect.stringMatching(/^ERROR 1146 \(42S02\).*There is no table "nothing"/),
    ]),
  );
});

test.for([
  ['client_side', ''],
  ['server_side', '?useServerPrepStmts=true&useSsl=true&trustServerCertificate=true'],
])(
  'the JDBC driver writes batches, reads, and finds the metadata: %s',
  { timeout: 120_000 },
  async ([name, options], { skip }) => {
    skip(
      !existsSync(JDBC_DRIVER) || !isInstalled('javac', ['-version']),
      "install Debian's libmariadb-java and default-jdk-headless",
    );
    const url = `jdbc:mariadb://127.0.0.1:${server.mysqlPort}/public${options}`;
    const flags = ['-Duser.timezone=GMT+05:30', '-XX:TieredStopAtLevel=1', '-cp', JDBC_DRIVER];
    expect(await run('java', [...flags, JDBC_CLIENT, url, 'admin', PASSWORDS.admin, name!])).toBe('done\n');
  },
);
