export type Rights = 'readwrite' | 'readonly' | 'writeonly';

export interface User {
  readonly name: string;
  /** In the clear, since each protocol's challenge derives its own proof from it. */
  readonly password: string;
  readonly rights: Rights;
}

/** Who may log in. A server without `Users` asks for no login. */
export interface Users {
  find(name: string): Promise<User | undefined>;
}
