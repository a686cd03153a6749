import { Catalog } from './catalog/catalog.ts';
import { limitsOf } from './platform/limits.ts';
import type { Jobs, Platform } from './platform/ports.ts';
import type { Writer } from './storage/contracts.ts';
import { Announcer } from './storage/flush/announcer.ts';
import { Flusher } from './storage/flush/flusher.ts';
import { packRecords } from './storage/flush/packer.ts';
import { SinkWriter } from './storage/flush/sink-writer.ts';
import { Lanes } from './storage/manifest/lane.ts';
import { Backlog } from './storage/write/backlog.ts';
import { guardRoom } from './storage/write/room-guard.ts';
import { guardWidening } from './storage/write/widening-guard.ts';
import { WalWriter } from './storage/write/writer.ts';

/** The part of the engine that takes and flushes writes. It imports neither SQL nor DuckDB, so it loads quickly. */
export interface WriteSide {
  readonly platform: Platform;
  readonly catalog: Catalog;
  readonly lanes: Lanes;
  readonly jobs: Jobs;
  readonly writer: Writer;
  readonly flusher: Flusher;
  readonly sinkWriter: SinkWriter;
}

/** The sweep finds whatever was not asked for. */
const noJobs: Jobs = { request: async () => undefined };

export function openWriteSide(
  platform: Platform,
  jobs: Jobs = platform.jobs ?? noJobs,
  packer = packRecords,
): WriteSide {
  const catalog = new Catalog(platform);
  const lanes = new Lanes(platform);
  // With several processes the WAL is the buffer, and its own throttling slows the writers.
  const backlog = platform.exclusive ? new Backlog(platform.clock, limitsOf(platform).memory) : undefined;
  const announcer = new Announcer(jobs);
  const flusher = new Flusher({ platform, catalog, lanes, announcer, backlog, packer });
  const writer = guardRoom(platform, guardWidening(catalog, new WalWriter(platform, flusher, jobs, backlog)));
  return {
    platform,
    catalog,
    lanes,
    jobs,
    flusher,
    writer,
    sinkWriter: new SinkWriter(platform, catalog, lanes, announcer),
  };
}
