import { parseUserList } from '../../layers/engine/auth/user-list.ts';
import { usersOf } from '../../layers/engine/auth/users.ts';

export const PASSWORDS = { admin: 'admin-s3cret', reader: 'reader-s3cret', writer: 'writer:s3cret=é' } as const;

export type Name = keyof typeof PASSWORDS;

export const USER_LIST = `admin=${PASSWORDS.admin}\nreader:ro=${PASSWORDS.reader}\nwriter:wo=${PASSWORDS.writer}`;

export const testUsers = usersOf(parseUserList(USER_LIST, 'the test'));

export function basic(name: string, password: string = PASSWORDS[name as Name]): { authorization: string } {
  return { authorization: `Basic ${Buffer.from(`${name}:${password}`).toString('base64')}` };
}
