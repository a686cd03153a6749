import { rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { Catalog } from '../../catalog/catalog.ts';
import type { Table } from '../../catalog/objects.ts';
import type { CatalogState } from '../../catalog/state.ts';
import { context } from '../../errors/error.ts';
import { namingMemoryLimit } from '../../executor/duckdb-errors.ts';
import type { Executor } from '../../executor/executor.ts';
import type { Platform } from '../../platform/ports.ts';
import { Turns } from '../../platform/turns.ts';
import { contains } from '../../values/time-range.ts';
import { checksumsOf } from '../checksums.ts';
import { consumedThrough } from '../consumers.ts';
import { expiryCutoff } from '../expiry.ts';
import { indexSpecsOf } from '../indexes/build.ts';
import { type DataFile, fileId, objectsOf, storeFile } from '../manifest/data-file.ts';
import type { Lane, Lanes } from '../manifest/lane.ts';
import { dataKey } from '../object-keys.ts';
import { Pack } from '../pack.ts';
import type { FileCache } from '../scan/cache.ts';
import { verifyInPlace } from '../scan/in-place.ts';
import { mapLimited } from '../scan/limited.ts';
import { ownersOf } from '../scan/owners.ts';
import { buildIndexes, describeRows } from './describe.ts';
import { type Effort, expiredFiles, keptTimes, type Merge, type PlanOptions, planMerges } from './plan.ts';
import { mayRegroup, type Regrouper, regroup } from './regroup.ts';
import { rewrite } from './rewrite.ts';

const MERGES_AT_ONCE = 2;
/** A job stops starting passes after this long, to end within a Lambda's time. The sweep asks for the rest. */
const ROUTINE_MS = 240_000;

export interface CompactorParts {
  readonly platform: Platform;
  readonly catalog: Catalog;
  readonly lanes: Lanes;
  readonly cache: FileCache;
  readonly executor: Executor;
  /** On this thread, unless stated. */
  readonly regrouper?: Regrouper | undefined;
  /** For each job. */
  readonly mergesAtOnce?: number;
}

/** One pass's view of a table. */
interface Pass {
  readonly lane: Lane;
  readonly epoch: number;
  readonly catalog: CatalogState;
  readonly table: Table;
  readonly cutoff: bigint;
}

/** Replaces files by fewer that give the same answers. Any number may run: a commit needs all its inputs live. */
export class Compactor {
  readonly #parts: CompactorParts;
  /** By lane and table. */
  readonly #turns = new Turns<string>();

  constructor(parts: CompactorParts) {
    this.#parts = parts;
  }

  /** In one process a table's compactions take turns, since two at once would mostly merge the same files. */
  compact(lane: Lane, tableId: number, effort: Effort): Promise<void> {
    // A change of TTL waits for this one, so it does not queue.
    if (effort === 'expiry') return this.#compact(lane, tableId, effort);
    return this.#turns.take(`${lane.number} ${tableId}`, () => this.#compact(lane, tableId, effort));
  }

  async #compact(lane: Lane, tableId: number, effort: Effort): Promise<void> {
    const { clock } = this.#parts.platform;
    // One moment for all passes, and only the rows that were there: neither time nor writers keep it going.
    const now = clock.now();
    try {
      const { nextSequence } = await lane.current();
      while (await this.#pass(lane, tableId, effort, now, nextSequence)) {
        if (effort === 'routine' && clock.now() - now > ROUTINE_MS) break;
      }
    } catch (error) {
      throw context(namingMemoryLimit(error), `Failed to compact table ${tableId} on lane ${lane.number}`);
    }
  }

  /** How many of these files, of a table that may have been dropped, a routine compaction would merge or remove. */
  async countDue(catalog: CatalogState, lane: Lane, tableId: number, files: readonly DataFile[]): Promise<number> {
    const table = catalog.tableById(tableId);
    if (!table) return files.length;
    const options = await this.#options(catalog, lane, table, 'routine', this.#parts.platform.clock.now());
    const merged = planMerges(table, files, options).flatMap(({ inputs }) => inputs);
    return new Set([...expiredFiles(files, options), ...merged]).size;
  }

  async #options(catalog: CatalogState, lane: Lane, table: Table, effort: Effort, now: number): Promise<PlanOptions> {
    const consumed = await consumedThrough(catalog, this.#parts.lanes, table, lane.number, now);
    const memory = this.#parts.executor.limits.queryMemory;
    return { effort, now, consumed, memory, cutoff: expiryCutoff(catalog, table, now) };
  }

  /** Returns whether there was anything to do. */
  async #pass(lane: Lane, tableId: number, effort: Effort, now: number, nextSequence: number): Promise<boolean> {
    const { manifest, release } = await lane.lease();
    try {
      const files = (manifest.files.get(tableId) ?? []).filter((file) => file.minSequence < nextSequence);
      // Read after the manifest, so a table that it lacks was dropped.
      const catalog = await this.#parts.catalog.current();
      const table = catalog.tableById(tableId);
      const options = table && (await this.#options(catalog, lane, table, effort, now));
      const dead = options ? expiredFiles(files, options) : files;
      if (dead.length > 0) await this.#replace(lane, manifest.epoch, dead, undefined);
      if (dead.length > 0 || !table || !options) return dead.length > 0;

      const pass = { lane, epoch: manifest.epoch, catalog, table, cutoff: options.cutoff };
      const merges = planMerges(table, files, options);
      await mapLimited(merges, this.#parts.mergesAtOnce ?? MERGES_AT_ONCE, async (merge) => {
        await this.#replace(lane, manifest.epoch, merge.inputs, await this.#write(pass, merge));
      });
      return merges.length > 0;
    } finally {
      release();
    }
  }

  /** Stores the merge's output, unless no row is left. */
  async #write(pass: Pass, merge: Merge): Promise<DataFile | undefined> {
    const { platform, cache, executor } = this.#parts;
    const { lane, epoch, table } = pass;
    const id = platform.ids.next();
    const path = join(platform.scratch, `compacted-${id}.parquet`);
    const blank = outputOf(table, merge.inputs, dataKey(lane.number, epoch, id, 'parquet'));
    const output = { table, files: [blank], pathOf: () => path };
    // Damage since a query's check would otherwise pass into the output, under a checksum that vouches for it.
    await verifyInPlace(platform.objects, merge.inputs, true);
    const { pathOf, release } = await cache.pin(merge.inputs);
    try {
      const rows =
        (await this.#regroup(pass, merge, pathOf, path)) ??
        (await executor.withConnection(async (connection) => {
          await rewrite(connection, { table, pathOf, owners: ownersOf(pass.catalog, table) }, merge, pass.cutoff, path);
          return describeRows(connection, output);
        }));
      if (!rows) return undefined;
      let index: DataFile['index'];
      if (indexSpecsOf(table).length > 0) {
        const pack = new Pack();
        const filters = await executor.withConnection((connection) => buildIndexes(connection, output, pack));
        index = { object: dataKey(lane.number, epoch, id, 'index'), filters };
        await platform.objects.put(index.object, pack.bytes());
      }
      const checksums = await checksumsOf(path, (await stat(path)).size);
      await platform.objects.putFile(blank.object, path);
      return { ...blank, ...checksums, ...rows, index };
    } finally {
      release();
      await rm(path, { force: true });
    }
  }

  async #regroup({ table, cutoff }: Pass, merge: Merge, pathOf: (file: DataFile) => string, path: string) {
    const kept = keptTimes(table, merge, cutoff);
    if (!merge.inputs.every(({ time }) => contains(kept, time)) || !mayRegroup(table, merge.inputs)) return undefined;
    const inputs = merge.inputs.map((file) => ({ file, path: pathOf(file) }));
    return (this.#parts.regrouper ?? regroup)({ table, inputs, path });
  }

  /** Commits nothing if another job took an input first, as a flow's step may its own last file. */
  async #replace(lane: Lane, epoch: number, inputs: readonly DataFile[], output: DataFile | undefined): Promise<void> {
    const { platform } = this.#parts;
    const { tableId } = inputs[0]!;
    const removed = new Set(inputs.map(fileId));
    let isProposed = false;
    await lane.commit((manifest) => {
      const live = (manifest.files.get(tableId) ?? []).filter((file) => removed.has(fileId(file)));
      if (manifest.epoch !== epoch || live.length < removed.size) return undefined;
      isProposed = true;
      const files = output ? [storeFile(output)] : [];
      return { kind: 'replace', at: platform.clock.now(), tableId, removed: [...removed], files };
    });
    // No entry can name it. Where processes share a store only the sweep may delete, and finds it as an orphan.
    if (output && !isProposed && platform.exclusive) await platform.objects.delete(objectsOf(output));
  }
}

/** What is known of a merge's output before it is written. */
function outputOf(table: Table, inputs: readonly DataFile[], object: string): DataFile {
  const { tableId, append, minSequence, time } = inputs[0]!;
  const partitions = new Set(inputs.map(({ partition }) => JSON.stringify(partition)));
  return {
    ...{ tableId, object, append, minSequence, time, rows: 0, bytes: 0, checksum: 0 },
    partition: partitions.size === 1 ? inputs[0]!.partition : undefined,
    schemaVersion: table.schemaVersion,
    maxSequence: Math.max(...inputs.map((input) => input.maxSequence)),
    compacted: true,
    // A window's age is that of its newest write.
    createdAt: Math.max(...inputs.map((input) => input.createdAt)),
  };
}
