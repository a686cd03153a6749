import type { View } from '../../catalog/objects.ts';
import type { CatalogState } from '../../catalog/state.ts';
import type { DataType } from '../../values/data-type.ts';
import type { TimeZone } from '../../values/time-zone.ts';
import type { Column } from '../plan/expression.ts';
import type { VirtualTable } from '../plan/plan.ts';
import type * as ast from '../syntax/ast.ts';
import type { PostgresView } from '../system/postgres/view.ts';
import type { TypedValue } from './literal.ts';
import type { Relation, Scope } from './scope.ts';

/** What a query's meaning depends on, besides the catalog. */
export interface Environment {
  /** Where unqualified names of tables are looked up. */
  readonly database: string;
  readonly zone: TimeZone;
  /** What `now()` gives, in epoch milliseconds. */
  readonly now: number;
  /** What `current_user` gives. */
  readonly user?: string | undefined;
  /** Throws if the query may not read tables. Told the name where the table is a virtual one. */
  checkRead?(virtualTable?: string): void;
  /** Asked for names that the catalog does not have. */
  virtualTable?(database: string, name: string, catalog: CatalogState): VirtualTable | undefined;
  /** Present in a PostgreSQL session. */
  readonly postgres?: ((catalog: CatalogState) => PostgresView) | undefined;
  /** Present in a MySQL session. */
  readonly connectionId?: number | undefined;
  /** The value of `@@name`. */
  variable?(name: string): TypedValue;
  /** The values of `$1` or `?` and so on. With an `unknown` one the query can be described, but not run. */
  readonly parameters?: readonly (TypedValue | 'unknown')[] | undefined;
}

/** What all parts of one statement share while it is bound. */
export interface Binding {
  readonly environment: Environment;
  readonly catalog: CatalogState;
  /** The views that were expanded. */
  readonly views: Set<View>;
  readonly parameterTypes: (DataType | undefined)[];
  /** How nodes whose meaning the text does not show appear in generated column names. */
  readonly labels: Map<ast.Expression, string>;
  /** Each use of a view or a common table expression binds it again, which can multiply. */
  queriesBound: number;
}

/** What a query sees from the place where it is written. */
export interface Context {
  readonly binding: Binding;
  readonly database: string;
  readonly ctes: ReadonlyMap<string, (depth: number) => Relation>;
  /** The enclosing query, and which of its columns, or of those further out, have been read from here. */
  readonly outer?: { readonly scope: Scope; readonly captured: Set<Column> } | undefined;
  readonly depth: number;
  /** The ids of the views that are being expanded. */
  readonly views: readonly number[];
}
