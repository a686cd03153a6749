import type { Catalog } from '../../catalog/catalog.ts';
import type { Table } from '../../catalog/objects.ts';
import { damage, failure } from '../../errors/error.ts';
import type { Jobs, Platform } from '../../platform/ports.ts';
import { Announcer } from '../flush/announcer.ts';
import { fileId, storeFile } from '../manifest/data-file.ts';
import type { SetAsideRecord } from '../manifest/entries.ts';
import type { Lane, Lanes } from '../manifest/lane.ts';
import { discardRecord, openBundle, replayRecord } from './set-aside.ts';
import { type DamagedFile, findDamage } from './verify.ts';

export interface RepairParts {
  readonly platform: Platform;
  readonly catalog: Catalog;
  readonly lanes: Lanes;
  readonly jobs: Jobs;
}

const MAX_NAMED = 20;

/** What an operator can do about damaged files and set-aside records while the database runs. */
export class Repairs {
  readonly #parts: RepairParts;

  constructor(parts: RepairParts) {
    this.#parts = parts;
  }

  async setAside(): Promise<(SetAsideRecord & { lane: number })[]> {
    const { catalog, lanes } = this.#parts;
    const lists = lanes
      .all(await catalog.current())
      .map(async (lane) => (await lane.current()).setAside.map((record) => ({ ...record, lane: lane.number })));
    return (await Promise.all(lists)).flat();
  }

  async replay(object: string): Promise<void> {
    const { lane, holds } = await this.#find(object);
    if (holds !== undefined) return openBundle(this.#parts, lane, object);
    const tableIds = await replayRecord(this.#parts, lane, object);
    await new Announcer(this.#parts.jobs).wakeFlows(await this.#parts.catalog.current(), tableIds);
  }

  async discard(object: string): Promise<void> {
    await discardRecord(this.#parts, (await this.#find(object)).lane, object);
  }

  /** Throws an error that names each damaged file of the table. */
  async checkTable(table: Table): Promise<void> {
    throwIfAny(await this.#damageOf(table), 'ADMIN repair_table can take what is damaged out of the table');
  }

  /** Drops damaged indexes, which compaction builds again. Files with damaged rows go only with `discardRows`. */
  async repairTable(table: Table, discardRows: boolean): Promise<void> {
    const { platform, jobs } = this.#parts;
    const found = await this.#damageOf(table);
    for (const { lane, file, onlyIndex } of found.filter((each) => each.onlyIndex || discardRows)) {
      const id = fileId(file);
      const files = onlyIndex ? [storeFile({ ...file, index: undefined })] : [];
      await lane.commit((manifest) =>
        manifest.files.get(table.id)?.some((live) => fileId(live) === id && (live.index || !onlyIndex))
          ? { kind: 'replace', at: platform.clock.now(), tableId: table.id, removed: [id], files }
          : undefined,
      );
      const lost = onlyIndex ? 'the index' : `the ${file.rows} rows, from time ${file.time.min} to ${file.time.max},`;
      platform.log.info(`Discarded ${lost} of ${id}, a damaged file of table ${table.id}`);
      await jobs.request({ kind: 'compact', lane: lane.number, tableId: table.id });
    }
    const left = discardRows ? [] : found.filter(({ onlyIndex }) => !onlyIndex);
    throwIfAny(left, "To give up those rows, call it as ADMIN repair_table('table', 'discard')");
  }

  async #damageOf(table: Table): Promise<(DamagedFile & { lane: Lane })[]> {
    const found = [];
    for (const lane of table.lanes.map((number) => this.#parts.lanes.get(number))) {
      const files = (await lane.current()).files.get(table.id) ?? [];
      for (const each of await findDamage(this.#parts.platform.objects, lane, files)) found.push({ ...each, lane });
    }
    return found;
  }

  async #find(object: string): Promise<SetAsideRecord & { lane: Lane }> {
    const record = (await this.setAside()).find((each) => each.object === object);
    if (record) return { ...record, lane: this.#parts.lanes.get(record.lane) };
    throw failure(
      'InvalidArguments',
      `No record is set aside as '${object}'; greptime_private.set_aside_records lists those that are`,
    );
  }
}

function throwIfAny(found: readonly DamagedFile[], advice: string): void {
  if (found.length === 0) return;
  const named = found
    .slice(0, MAX_NAMED)
    .map(({ file, onlyIndex, error }) => `${error.message} (${onlyIndex ? 'an index' : `${file.rows} rows`})`);
  if (found.length > MAX_NAMED) named.push(`So are ${found.length - MAX_NAMED} more`);
  throw damage([...named, advice].join('. '));
}
