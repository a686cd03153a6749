import type { Flow } from '../catalog/objects.ts';
import type { CatalogState } from '../catalog/state.ts';
import type { FlowProgress } from '../storage/manifest/progress.ts';
import type { TimeRange } from '../values/time-range.ts';

export interface FlowRequest
  extends Pick<
    Flow,
    'name' | 'query' | 'timezone' | 'sink' | 'expireAfterMs' | 'evalIntervalMs' | 'comment' | 'options'
  > {
  readonly database: string;
  readonly orReplace: boolean;
  readonly ifNotExists: boolean;
}

export interface FlowStatus {
  readonly progress: FlowProgress | undefined;
  /** For how long the oldest flushed write that the flow has not read has been waiting. */
  readonly lagMs: number;
  readonly stateBytes: number;
}

/** What SQL needs from the flow engine, which is built on SQL. */
export interface FlowCommands {
  create(request: FlowRequest): Promise<void>;
  drop(name: string, ifExists: boolean): Promise<void>;
  /** Resolves when the sink reflects every write that was acknowledged before the call. */
  flush(name: string, signal: AbortSignal): Promise<void>;
  /** Computes the windows that touch a range of epoch nanoseconds. What takes long goes on in the background. */
  backfill(name: string, range: Partial<TimeRange>, signal: AbortSignal): Promise<void>;
  explain(name: string): Promise<readonly (readonly [property: string, value: string])[]>;
  statuses(catalog: CatalogState): Promise<(flow: Flow) => FlowStatus>;
}
