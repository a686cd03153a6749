import type { CatalogState } from '../catalog/state.ts';
import type { Executor } from '../executor/executor.ts';
import type { Reader, ScanRequest, ScanStatistics } from '../storage/contracts.ts';
import type { DataType, NamedType } from '../values/data-type.ts';
import { type BoundQuery, bindQuery } from './binder/bind.ts';
import type { Environment } from './binder/context.ts';
import { directPlanOf, runDirectly } from './direct/run.ts';
import { type RunningPlan, runPlan } from './plan/run.ts';
import { sourcesOf } from './plan/sources.ts';
import type { Query } from './syntax/ast.ts';

export interface QueryOptions extends Environment {
  readonly signal?: AbortSignal | undefined;
  readonly readLatest?: boolean | undefined;
  /** Casts the result's columns to these types. */
  readonly columnTypes?: readonly DataType[] | undefined;
}

export interface OpenQuery extends RunningPlan {
  readonly columns: readonly NamedType[];
  /** The catalog that the query was bound to. */
  readonly catalog: CatalogState;
  readonly scans: readonly { readonly request: ScanRequest; readonly statistics: ScanStatistics }[];
  /** Whether the rows were grouped without DuckDB. */
  readonly isDirect: boolean;
}

function scansOf({ root }: BoundQuery): Pick<ScanRequest, 'table' | 'predicate'>[] {
  return sourcesOf(root.plan).flatMap((source) =>
    source.kind === 'scan' ? [source.request] : (source.plan.table.reads ?? []).map((table) => ({ table })),
  );
}

/** Starts a query on a snapshot, and resolves when its first rows are ready. The caller closes it, read or not. */
export async function openQuery(
  query: Query,
  { reader, executor }: { readonly reader: Reader; readonly executor: Executor },
  options: QueryOptions,
): Promise<OpenQuery> {
  let last: { catalog: CatalogState; bound: BoundQuery } | undefined;
  const bind = (catalog: CatalogState) => {
    if (last?.catalog !== catalog) last = { catalog, bound: bindQuery(query, catalog, options, options.columnTypes) };
    return last.bound;
  };
  const scansIn = (catalog: CatalogState) => {
    try {
      return scansOf(bind(catalog));
    } catch {
      // This catalog may be stale. If the snapshot's has the same fault, binding to it reports that.
      return [];
    }
  };
  const tablesIn = (catalog: CatalogState) => scansIn(catalog).map(({ table }) => table);
  const snapshot = await reader.snapshot(tablesIn, { latest: options.readLatest, scansIn });
  try {
    const { columns, root } = bind(snapshot.catalog);
    const scans: OpenQuery['scans'][number][] = [];
    const direct = directPlanOf(root);
    const scan = async (request: ScanRequest) => {
      const planned = await snapshot.scan(request);
      scans.push({ request, statistics: planned.statistics });
      return planned;
    };
    const only = direct && (await scan(direct.request));
    const grouped = only && (await runDirectly(direct, only, executor, options.signal));
    const running = grouped ?? (await runPlan(root, executor, only ? async () => only : scan, options.signal));
    let closed: Promise<void> | undefined;
    const close = () => {
      closed ??= running.close().finally(() => snapshot.release());
      return closed;
    };
    return {
      columns,
      catalog: snapshot.catalog,
      scans,
      isDirect: grouped !== undefined,
      batches: running.batches,
      close,
    };
  } catch (error) {
    snapshot.release();
    throw error;
  }
}
