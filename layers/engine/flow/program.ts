import type { Flow, FlowInstallation, Table } from '../catalog/objects.ts';
import type { CatalogState } from '../catalog/state.ts';
import { timeUnitOf } from '../catalog/table.ts';
import { ttlOf } from '../catalog/ttl.ts';
import { failure } from '../errors/error.ts';
import type { ColumnsRead } from '../storage/manifest/progress.ts';
import { NANOS_PER, type TimestampType, typeName } from '../values/data-type.ts';
import { convertTime } from '../values/time-range.ts';
import { timeZone } from '../values/time-zone.ts';
import type { BoundFlow } from './analysis/bind.ts';
import { columnsRead } from './analysis/reads.ts';
import type { Shape } from './analysis/shape.ts';
import { aggregationStrategy } from './refresh/aggregation.ts';
import { ledgerStrategy } from './refresh/ledger.ts';
import type { Strategy } from './refresh/strategy.ts';
import type { SinkMapping } from './sink.ts';
import { SinkLayout } from './sink-layout.ts';

/** A flow bound to one version of the catalog, and to its sink. */
export interface Program {
  readonly flow: Flow;
  readonly bound: BoundFlow;
  readonly sink: SinkLayout;
  readonly mode: FlowInstallation['mode'];
  /** Why it does not fold new rows, if it does not. */
  readonly reason: string | undefined;
  /** If this changes, the stored state means something else, and the flow is installed anew. */
  readonly signature: string;
  /** Absent for a scheduled flow. */
  readonly following: Omit<Following, 'state'> | undefined;
}

export interface Following {
  readonly shape: Shape;
  readonly sink: SinkLayout;
  readonly strategy: Strategy;
  readonly state: Table;
  readonly reads: ColumnsRead;
  /** For how long after its end a window takes changes. */
  readonly openForMs: number | undefined;
  /** The time index of a window's rows in the sink, where that is its label. */
  sinkTimeOf(label: bigint): bigint | undefined;
}

export function programOf(
  flow: Flow,
  catalog: CatalogState,
  bound: BoundFlow,
  table: Table,
  mapping: SinkMapping,
): Program {
  const sink = new SinkLayout(catalog, table, bound, mapping, timeZone(flow.timezone));
  const sign = (...parts: unknown[]) =>
    JSON.stringify([bound.sources.map(({ id }) => id), bound.views.map(({ query }) => query), table.id, ...parts]);
  if (table.lanes.length > 1)
    throw failure('InvalidArguments', `The sink "${table.name}" is spread over lanes, and a sink cannot be`);
  if ('scheduled' in bound.following) {
    return {
      flow,
      bound,
      sink,
      mode: 'scheduled',
      reason: bound.following.scheduled,
      signature: sign(),
      following: undefined,
    };
  }

  const shape = bound.following;
  const { method, label, windowOutput } = shape;
  if (sink.appends && method.kind !== 'rowwise') {
    throw failure(
      'InvalidArguments',
      `The sink "${table.name}" has append_mode, so the flow could not update its rows`,
    );
  }
  const folds = method.kind === 'aggregation' && !sink.keyedByClock;
  const strategy = folds ? aggregationStrategy(method, sink) : ledgerStrategy(shape, sink);
  const mode = method.kind === 'rowwise' ? 'rowwise' : folds ? 'incremental' : 'recompute';
  const reason =
    method.kind === 'recompute'
      ? method.reason
      : strategy.fold
        ? undefined
        : "its sink's key holds the time of each update";

  const timed = windowOutput !== undefined && windowOutput === sink.timeOutput;
  const sinkTtl = ttlOf(catalog, table);
  const sinkKeepsMs =
    timed && typeof sinkTtl === 'bigint' ? Number(sinkTtl / NANOS_PER.millisecond) : Number.POSITIVE_INFINITY;
  const openForMs = Math.min(flow.expireAfterMs ?? Number.POSITIVE_INFINITY, sinkKeepsMs);
  const { unit } = label.type as TimestampType;
  const following = {
    shape,
    sink,
    strategy,
    reads: columnsRead(shape),
    openForMs: shape.windowed && Number.isFinite(openForMs) ? openForMs : undefined,
    sinkTimeOf: (time: bigint) => (timed ? convertTime(time, unit, timeUnitOf(table)) : undefined),
  };
  const { keys, fields } = strategy.layout;
  // The state table can gain a key or cast a field, as any table can, but not retype a key.
  const fixedTypes = [label, ...(folds ? keys : keys.slice(-1))].map(({ type }) => type);
  return {
    flow,
    bound,
    sink,
    mode,
    reason,
    following,
    signature: sign(mode, fixedTypes.map(typeName), fields.length),
  };
}
