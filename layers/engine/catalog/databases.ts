import { failure } from '../errors/error.ts';
import type { Allocator } from './catalog.ts';
import { checkName, INFORMATION_SCHEMA, PG_CATALOG } from './names.ts';
import type { Database } from './objects.ts';
import type { GivenOptions } from './option-values.ts';
import { changeOptions, checkMergeMode, type OptionChanges, readOptions } from './options.ts';
import { type CatalogChange, CatalogState } from './state.ts';

export function databaseExists(state: CatalogState, name: string): boolean {
  return name === INFORMATION_SCHEMA || state.findDatabase(name) !== undefined;
}

export function createDatabase(
  state: CatalogState,
  allocator: Allocator,
  name: string,
  given: GivenOptions,
): CatalogChange {
  checkName('database', name);
  if (databaseExists(state, name)) throw failure('InvalidArguments', `Database "${name}" already exists`);
  if (name === PG_CATALOG)
    throw failure('InvalidArguments', `"${name}" is where PostgreSQL clients find their catalog; choose another name`);
  const options = readOptions('database', given);
  checkMergeMode(options);
  return { put: [{ kind: 'database', id: allocator.newId(), name, options }] };
}

export function changeDatabaseOptions(database: Database, changes: OptionChanges): Database {
  const options = changeOptions('database', database.options, changes);
  checkMergeMode(options);
  return { ...database, options };
}

/** Takes everything in the database with it. */
export function dropDatabase(state: CatalogState, database: Database): CatalogChange {
  if (CatalogState.initial.findDatabase(database.name)) {
    throw failure('InvalidArguments', `Database "${database.name}" is built in, and cannot be dropped`);
  }
  const contents = state.objects().filter((object) => 'databaseId' in object && object.databaseId === database.id);
  return { drop: [database.id, ...contents.map(({ id }) => id)] };
}
