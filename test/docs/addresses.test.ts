import { expect, test } from 'vitest';
import { checkedArguments, withPorts } from './addresses.js';

// These only rewrite text: nothing is started.
const ports = { http: 1001, mysql: 1002, postgres: 1003 };

function checked(command: string): string {
  const [program, ...args] = command.split(' ');
  return checkedArguments(program, args, ports).join(' ');
}

test("a block gets the server's ports", () => {
  expect(withPorts('curl http://127.0.0.1:4000/v1; psql -p 4003; mysql -P 4002; LIMIT 4000', ports)).toBe(
    'curl http://127.0.0.1:1001/v1; psql -p 1003; mysql -P 1002; LIMIT 4000',
  );
});

test.each(['http://localhost:4000/', 'http://127.0.0.1/', 'http://127.0.0.1:40001', 'mysql://db.invalid/public'])(
  'a block that names %s is refused',
  (url) => expect(() => withPorts(`curl '${url}'`, ports)).toThrow('Refused'),
);

test.each([
  'curl 127.0.0.1/health',
  'curl http://127.0.0.1:10011/health',
  'psql -d public',
  'psql -h 127.0.0.1 -p 1003 -hdb.invalid',
  'psql -h 127.0.0.1 -p 1003 -d host=db.invalid',
  'mysql -h 127.0.0.1',
  'aws athena list-work-groups',
  'millrace sql --url=http://db.invalid',
  'millrace start --backend aws',
  'millrace check --data-home /var/lib/millrace',
  'npx cdk deploy',
  'npm install',
])('"%s" is refused', (command) => expect(() => checked(command)).toThrow('Refused'));

test('the command line is given its addresses', () => {
  expect(checked('npx millrace export weather')).toBe('export weather --url http://127.0.0.1:1001');
  expect(checked('npm start -- --http-addr 0.0.0.0:4000 --demo')).toBe(
    'start --demo --http-addr=127.0.0.1:0 --mysql-addr=127.0.0.1:0 --postgres-addr=127.0.0.1:0',
  );
});
