import type { User } from '../../../auth/rights.ts';
import type { PostgresCatalog, PostgresSource } from './catalog.ts';

/** What pg_catalog's tables and functions see in one statement of a PostgreSQL session. */
export interface PostgresView {
  readonly source: PostgresSource;
  readonly user: User;
  /** Throws if the user may not read. */
  catalog(): PostgresCatalog;
}
