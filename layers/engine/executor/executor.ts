import { join } from 'node:path';
import type { DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';

/** A path of Millrace's own as a SQL string. Users' text goes through `textLiteral`. */
export function pathLiteral(path: string): string {
  return `'${path.replaceAll("'", "''")}'`;
}

/** A path that DuckDB is to read, which it takes for a pattern. */
export function patternLiteral(path: string): string {
  return pathLiteral(path.replace(/[[*?]/g, '[$&]'));
}

/** This process's DuckDB. It is loaded on first use, and can reach no file outside the given folders. */
export class Executor {
  readonly #scratch: string;
  readonly #folders: readonly string[];
  #instance: Promise<DuckDBInstance> | undefined;

  constructor(scratch: string, otherFolders: readonly string[]) {
    this.#scratch = scratch;
    this.#folders = [scratch, ...otherFolders];
  }

  /** Lends `use` a connection of its own. */
  async withConnection<T>(use: (connection: DuckDBConnection) => Promise<T>): Promise<T> {
    this.#instance ??= this.#start();
    const connection = await (await this.#instance).connect();
    try {
      return await use(connection);
    } finally {
      connection.closeSync();
    }
  }

  async close(): Promise<void> {
    (await this.#instance)?.closeSync();
  }

  async #start(): Promise<DuckDBInstance> {
    const { DuckDBInstance } = await import('@duckdb/node-api');
    const instance = await DuckDBInstance.create(':memory:', {
      autoinstall_known_extensions: 'false',
      autoload_known_extensions: 'false',
      allow_community_extensions: 'false',
      temp_directory: join(this.#scratch, 'spill'),
    });
    const connection = await instance.connect();
    await connection.run(`
      SET allowed_directories = [${[...this.#folders.map(pathLiteral), ...this.#folders.map(patternLiteral)].join(', ')}];
      SET enable_external_access = false;
      SET lock_configuration = true`);
    connection.closeSync();
    return instance;
  }
}
