import type { Catalog } from '../catalog/catalog.ts';
import type { Executor } from '../executor/executor.ts';
import type { Jobs, Platform } from '../platform/ports.ts';
import type { Maintenance, Reader } from '../storage/contracts.ts';
import type { SinkWriter } from '../storage/flush/sink-writer.ts';
import type { Lanes } from '../storage/manifest/lane.ts';
import type { StepLimits } from './refresh/step-parts.ts';

/** The parts of the engine that flows work on. */
export interface FlowParts {
  readonly platform: Platform;
  readonly catalog: Catalog;
  readonly lanes: Lanes;
  readonly jobs: Jobs;
  readonly reader: Reader;
  readonly maintenance: Maintenance;
  readonly sinkWriter: SinkWriter;
  readonly executor: Executor;
  readonly limits: StepLimits;
}

export const DEFAULT_LIMITS: StepLimits = { foldRows: 8_000_000, recomputeRows: 1_000_000, smallRows: 32_768 };
