import type { Flow, Table } from '../../catalog/objects.ts';
import type { CatalogState } from '../../catalog/state.ts';
import { ttlOf } from '../../catalog/ttl.ts';
import { failure } from '../../errors/error.ts';
import { type BoundQuery, bindQuery } from '../../sql/binder/bind.ts';
import { render } from '../../sql/plan/render.ts';
import { sourcesOf } from '../../sql/plan/sources.ts';
import { parseFlowQuery } from '../../sql/syntax/statement-flow.ts';
import { timeZone } from '../../values/time-zone.ts';
import { type Shape, shapeOf } from './shape.ts';

export interface BoundFlow extends BoundQuery {
  readonly sources: readonly Table[];
  /** Whether the query reads the clock, so that it has to be bound anew for each run. */
  readonly changing: boolean;
  /** Whether it reads the result of PromQL. */
  readonly supplied: boolean;
  /** How it follows its sources' changes, or why it runs by the clock. */
  readonly following: Shape | { readonly scheduled: string };
}

/** Far enough for any rounding of `now()` to change, and no round number. */
const MUCH_LATER_MS = 34_567_890_123;

export function bindFlow(flow: Flow, catalog: CatalogState, now: number): BoundFlow {
  const query = parseFlowQuery(flow.query);
  const bindAt = (time: number) => {
    const environment = { database: catalog.databaseOf(flow).name, zone: timeZone(flow.timezone), now: time };
    return bindQuery(query, catalog, environment);
  };
  const bound = bindAt(now);
  const leaves = sourcesOf(bound.root.plan);
  const scanned = leaves.flatMap((leaf) =>
    leaf.kind === 'scan' ? [leaf.request.table] : (leaf.plan.table.reads ?? []),
  );
  const supplied = leaves.some(({ kind }) => kind === 'supplied');
  // The binder folds `now()` into a constant, so only a second binding shows that it was used.
  const sqlOf = ({ root }: BoundQuery) => render(root, { source: () => '', callback: () => '' });
  const changing = supplied || sqlOf(bound) !== sqlOf(bindAt(now + MUCH_LATER_MS));
  const facts = { ...bound, sources: [...new Set(scanned)], changing, supplied };

  const timed = flow.evalIntervalMs !== undefined;
  const shape = supplied || scanned.length === 0 ? undefined : shapeOf(bound.root, changing);
  const instant = scanned.find((table) => ttlOf(catalog, table) === 'instant');
  if (instant && (!shape || shape.method.kind === 'recompute')) {
    const reason = shape?.method.kind === 'recompute' ? shape.method.reason : 'it has PromQL';
    throw failure(
      'InvalidArguments',
      `Table "${instant.name}" has ttl = 'instant', so a flow sees each row once, but this one needs them again: ${reason}`,
    );
  }
  const scheduled = shape ? whyScheduled(shape, catalog, timed && changing) : 'it reads PromQL, or no table';
  if (scheduled === undefined) return { ...facts, following: shape! };
  if (timed) return { ...facts, following: { scheduled } };
  throw failure('InvalidArguments', `The flow needs an EVAL INTERVAL, since ${scheduled}`);
}

function whyScheduled(shape: Shape, catalog: CatalogState, readsClock: boolean): string | undefined {
  if (readsClock) return 'its result depends on the clock';
  const expiring = [...shape.drivers, ...shape.others].find((table) => ttlOf(catalog, table) !== 'forever');
  if (shape.windowed || shape.method.kind !== 'recompute' || !expiring) return undefined;
  return `it has no time window, ${shape.method.reason}, and the rows of "${expiring.name}" expire`;
}
