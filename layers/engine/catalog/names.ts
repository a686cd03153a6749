import { failure } from '../errors/error.ts';
import type { Database } from './objects.ts';

/** The one catalog, which a three-part name may spell out. */
export const CATALOG_NAME = 'greptime';
export const INFORMATION_SCHEMA = 'information_schema';
export const PG_CATALOG = 'pg_catalog';
/** A built-in table of the default database. */
export const NUMBERS_TABLE = 'numbers';

export const MAX_NAME_LENGTH = 1024;

export function checkName(kind: 'database' | 'table' | 'view' | 'flow' | 'column', name: string): void {
  if (name === '') throw failure('InvalidArguments', `A ${kind} needs a name that is not empty`);
  if (name.length > MAX_NAME_LENGTH) {
    throw failure(
      'InvalidArguments',
      `The ${kind} name "${name.slice(0, 40)}…" is longer than ${MAX_NAME_LENGTH} characters; shorten it`,
    );
  }
}

export function checkDistinct(columns: readonly string[], owner: string): void {
  const seen = new Set<string>();
  for (const name of columns) {
    if (seen.has(name)) throw failure('InvalidArguments', `${owner} names the column "${name}" twice`);
    seen.add(name);
  }
}

export function nameTaken(database: Database, name: string): Error {
  return failure('TableAlreadyExists', `Database "${database.name}" already has a table or view named "${name}"`);
}
