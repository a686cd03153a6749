import { failure } from '../errors/error.ts';

export interface User {
  readonly name: string;
  readonly mayRead: boolean;
  readonly mayWrite: boolean;
  /** Set where this request has fewer rights than its user. */
  readonly limitedBecause?: string;
}

/**
 * What a statement or a route does to stored things. `session` touches none of them. `write` only adds:
 * rows, and the tables to hold them. `schema` is whatever else changes, removes or maintains them.
 */
export type Access = 'session' | 'read' | 'write' | 'schema';

export function isReadOnly(access: Access): boolean {
  return access === 'session' || access === 'read';
}

/** Whoever calls a server that has no users. */
export const ANYONE: User = { name: 'greptime', mayRead: true, mayWrite: true };

const NEEDS: Readonly<Record<Access, { readonly words: string; allows(user: User): boolean }>> = {
  session: { words: 'any', allows: () => true },
  read: { words: 'a read-only or read-write', allows: (user) => user.mayRead },
  write: { words: 'a write-only or read-write', allows: (user) => user.mayWrite },
  schema: { words: 'a read-write', allows: (user) => user.mayRead && user.mayWrite },
};

export function isAllowed(user: User, access: Access): boolean {
  return NEEDS[access].allows(user);
}

/** `action` ends the sentence "The user may not …". */
export function authorize(user: User, access: Access, action: string): void {
  if (isAllowed(user, access)) return;
  const reason = user.limitedBecause ?? `that takes ${NEEDS[access].words} user`;
  throw failure('PermissionDenied', `The user "${user.name}" may not ${action}; ${reason}`);
}
