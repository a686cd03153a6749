import { Executor } from './executor/executor.ts';
import { limitsOf } from './platform/limits.ts';
import { Collector } from './storage/collector.ts';
import { Compactor } from './storage/compaction/compactor.ts';
import type { Regrouper } from './storage/compaction/regroup.ts';
import type { Reader } from './storage/contracts.ts';
import { Repairs } from './storage/repair/repairs.ts';
import { FileCache } from './storage/scan/cache.ts';
import { ManifestReader } from './storage/scan/reader.ts';
import { Upkeep } from './storage/upkeep.ts';
import type { WriteSide } from './write-side.ts';

const MEMORY_FOR_TWO = 2 * 2 ** 30;

/** The part of storage that reads Parquet files, for queries and for compaction. DuckDB loads on first use. */
export interface ReadSide {
  readonly executor: Executor;
  readonly reader: Reader;
  readonly maintenance: Upkeep;
  readonly repairs: Repairs;
}

export function openReadSide(writeSide: WriteSide, regrouper?: Regrouper): ReadSide {
  const { scratch, objects } = writeSide.platform;
  const executor = new Executor(
    scratch,
    objects.folder === undefined ? [] : [objects.folder],
    limitsOf(writeSide.platform),
  );
  const parts = { ...writeSide, executor, regrouper, cache: new FileCache(writeSide.platform) };
  // Where this process also takes the writes and the queries, and has the memory for it, compaction stays out of their way.
  const compactsAside = writeSide.platform.exclusive && executor.limits.queryMemory >= MEMORY_FOR_TWO;
  const compactor = new Compactor(
    compactsAside ? { ...parts, executor: executor.background(), mergesAtOnce: 1 } : parts,
  );
  const maintenance = new Upkeep({ ...parts, compactor, collector: new Collector(parts) });
  return { executor, reader: new ManifestReader(parts), maintenance, repairs: new Repairs(parts) };
}
