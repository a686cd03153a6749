import type { Options } from '../../catalog/objects.ts';
import type { WriteOptions } from '../../storage/contracts.ts';
import type { SchemaPolicy } from '../schema-on-write.ts';

/** Where and how a request's logs are stored. */
export interface LogTarget extends WriteOptions {
  readonly database: string;
  readonly fixedSchema?: boolean | undefined;
  /** For the tables that the request creates. */
  readonly tableOptions?: Options | undefined;
}

/** Two log lines with the same tags and time are two lines, so their tables append unless told to merge. */
export function logPolicy({ tableOptions = {}, ...target }: LogTarget): SchemaPolicy & WriteOptions {
  const options = tableOptions.merge_mode ? tableOptions : { append_mode: 'true', ...tableOptions };
  return { ...target, newTables: { timeUnit: 'nanosecond', options } };
}
