import { ANYONE, authorize, isAllowed, type User } from '../auth/rights.ts';
import type { Session } from './session.ts';
import type { StatementEntry } from './statements/statement-table.ts';
import type { Statement } from './syntax/statement.ts';
import type { Process } from './system/processes.ts';

/** Drivers read these as they connect, and they hold nothing that was stored. */
const DRIVERS_TABLES = new Set(['pg_type', 'pg_range', 'pg_enum', 'pg_settings']);

export function userOf(session: Session): User {
  return session.user ?? ANYONE;
}

/** For what a statement of this kind always does. */
export function authorizeStatement(session: Session, { access }: StatementEntry<Statement>): void {
  authorize(userOf(session), access, 'run this statement');
}

/** For each table that a statement turns out to read as it is bound, in whatever clause or subquery. */
export function authorizeRead(session: Session, systemTable?: string): void {
  if (systemTable === undefined || !DRIVERS_TABLES.has(systemTable)) authorize(userOf(session), 'read', 'read tables');
}

/** Whether the session may see and stop a request. Its text can hold what only its sender should read. */
export function controls(session: Session, process: Pick<Process, 'user'>): boolean {
  const user = userOf(session);
  return process.user === user.name || isAllowed(user, 'schema');
}
