import { failure, type MillraceError } from '../errors/error.ts';
import type { User } from './rights.ts';
import { type StoredPassword, saltFor, stretch, type Verifier, verifierOf } from './verifier.ts';

export interface UserEntry extends User {
  readonly password: StoredPassword;
}

export interface Account extends Verifier {
  readonly user: User;
  /** How the passwords of all users are stored. A login's steps may depend on this, and not on this user's own. */
  readonly storedKinds: ReadonlySet<StoredPassword['kind']>;
}

export interface Users {
  /**
   * A name that is nobody's gets an account too, with no rights and a password that nobody knows. So a
   * protocol goes through the same steps for it, and neither replies nor their timing say who exists.
   */
  account(name: string): Promise<Account>;
}

/** The one answer to a wrong name and to a wrong password. It repeats neither: people swap the two. */
export function wrongCredentials(): MillraceError {
  return failure('UserPasswordMismatch', 'The user name or the password is wrong');
}

/** For protocols in which the client sends the password itself. The verdict waits for what `turnOf` gives. */
export async function logIn(
  users: Users,
  name: string,
  password: string,
  turnOf?: (isRight: boolean) => Promise<void> | undefined,
): Promise<User> {
  const account = await users.account(name);
  const isRight = await account.matches(password);
  const turn = turnOf?.(isRight);
  if (turn) await turn;
  if (isRight) return account.user;
  throw wrongCredentials();
}

/** Where a name is repeated, its last entry counts. */
export function usersOf(entries: readonly UserEntry[]): Users {
  const slowest = entries.reduce((most, { password }) => Math.max(most, iterationsOf(password)), 0);
  const storedKinds = new Set(entries.map(({ password }) => password.kind));
  const accounts = new Map(entries.map((entry) => [entry.name, accountOf(entry, slowest)]));
  return {
    async account(name) {
      const password = { kind: 'mysql', doubleSha1: Buffer.alloc(20) } as const;
      const decoy = accountOf({ name, mayRead: false, mayWrite: false, password }, slowest);
      return { ...(accounts.get(name) ?? decoy), storedKinds };
    },
  };
}

function iterationsOf(password: StoredPassword): number {
  return password.kind === 'pbkdf2' ? password.iterations : 0;
}

/** Every refusal takes as long as that of the user whose hash has the most iterations. */
function accountOf({ password: stored, ...user }: UserEntry, slowest: number): Omit<Account, 'storedKinds'> {
  const verifier = verifierOf(user.name, stored);
  const padding = slowest - iterationsOf(stored);
  return {
    ...verifier,
    user,
    async matches(password) {
      if (await verifier.matches(password)) return true;
      if (padding > 0) await stretch(password, saltFor(user.name), padding);
      return false;
    },
  };
}
