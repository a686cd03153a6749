import { CATALOG_NAME, INFORMATION_SCHEMA } from '../../catalog/names.ts';
import type { Database, Table, View } from '../../catalog/objects.ts';
import type { CatalogState } from '../../catalog/state.ts';
import { failure } from '../../errors/error.ts';
import type { Session } from '../session.ts';
import type { Path } from '../syntax/statement.ts';
import { findSystemTable } from '../system/tables.ts';

export interface QualifiedName {
  readonly database: string;
  readonly name: string;
}

/** Clients spell information_schema in any case, also where no parser folds it. */
export function databaseName(written: string): string {
  return written.toLowerCase() === INFORMATION_SCHEMA ? INFORMATION_SCHEMA : written;
}

export function qualify(path: Path, session: Session): QualifiedName {
  if (path.length > 3 || (path.length === 3 && path[0] !== CATALOG_NAME && path[0] !== session.postgres?.database)) {
    throw failure(
      'InvalidArguments',
      `"${path.join('.')}" is not table, database.table or ${CATALOG_NAME}.database.table`,
    );
  }
  return { database: databaseName(path.at(-2) ?? session.database), name: path.at(-1)! };
}

export function writableDatabase(state: CatalogState, name: string): Database {
  if (databaseName(name) === INFORMATION_SCHEMA)
    throw failure('InvalidArguments', `${INFORMATION_SCHEMA} is read-only`);
  return state.database(name);
}

export function findStored(state: CatalogState, { database, name }: QualifiedName): Table | View | undefined {
  const found = state.findDatabase(database);
  return found && state.findRelation(found, name);
}

export function notFound(kind: 'table' | 'view', { database, name }: QualifiedName): Error {
  return failure('TableNotFound', `There is no ${kind} "${name}" in database "${database}"`);
}

/** Undefined if nothing has the name. Anything else than a stored table is refused. */
export function findTable(state: CatalogState, name: QualifiedName): Table | undefined {
  const stored = findStored(state, name);
  if (stored?.kind === 'view')
    throw failure('InvalidArguments', `"${name.name}" is a view, and this statement needs a table`);
  if (!stored && findSystemTable(name.database, name.name)) {
    throw failure('InvalidArguments', `"${name.name}" is a system table, which can only be read`);
  }
  return stored;
}

export function requireTable(state: CatalogState, path: Path, session: Session): Table {
  const name = qualify(path, session);
  const table = findTable(state, name);
  if (!table) throw notFound('table', name);
  return table;
}
