import { createHash } from 'node:crypto';
import type { CatalogState } from '../../catalog/state.ts';
import { context, failure } from '../../errors/error.ts';
import type { Jobs, Platform } from '../../platform/ports.ts';
import type { TableWrite, WriteOptions, Writer } from '../contracts.ts';
import type { Flusher } from '../flush/flusher.ts';
import { payloadKey } from '../object-keys.ts';
import type { Backlog } from './backlog.ts';
import { partsByLane } from './parts.ts';
import { encodeRecord, type WriteId } from './record.ts';

const REMEMBER_KEY_MS = 3_600_000;
/** Far longer than a WAL adapter goes on retrying one append. */
const REMEMBER_RETRY_MS = 300_000;
/** For a try that timed out, and lands after the one that succeeded. */
const RETRY_MARGIN_MS = 60_000;
const MAX_RECORD_BYTES = 256 * 2 ** 20;
/** A pointer that took longer than this to append is not acknowledged. Orphaned payloads are kept for far longer. */
const PAYLOAD_DEADLINE_MS = 600_000;

/** Turns a request into one WAL record for each lane that it touches. */
export class WalWriter implements Writer {
  readonly #platform: Platform;
  readonly #flusher: Flusher;
  readonly #jobs: Jobs;
  readonly #backlog: Backlog | undefined;

  constructor(platform: Platform, flusher: Flusher, jobs: Jobs, backlog: Backlog | undefined) {
    this.#platform = platform;
    this.#flusher = flusher;
    this.#jobs = jobs;
    this.#backlog = backlog;
  }

  async write(catalog: CatalogState, writes: readonly TableWrite[], options: WriteOptions = {}): Promise<void> {
    const writeId = this.#writeId(options.idempotencyKey);
    const records = [...partsByLane(catalog, writes, this.#platform.clock.now())].map(([lane, parts]) => {
      const bytes = encodeRecord({ ...writeId, parts });
      if (bytes.length > MAX_RECORD_BYTES) {
        const limit = `${MAX_RECORD_BYTES / 2 ** 20} MiB`;
        throw failure('InvalidArguments', `The write takes more than ${limit} as columns; send it in smaller parts`);
      }
      return { lane, parts, bytes };
    });
    await this.#backlog?.admit(new Map(records.map(({ lane, bytes }) => [lane, bytes.length])));
    await Promise.all(
      records.map(async ({ lane, parts, bytes }) => {
        try {
          await this.#append(lane, writeId, bytes);
        } catch (error) {
          this.#backlog?.settle(lane, bytes.length);
          throw context(error, `Failed to append to lane ${lane}`);
        } finally {
          if (this.#platform.exclusive) this.#flusher.unflushedIn(lane).note(catalog, parts);
        }
        if (this.#jobs.requestLater) this.#jobs.requestLater({ kind: 'flush', lane }, this.#flusher.delayFor(lane));
        else await this.#jobs.request({ kind: 'flush', lane });
      }),
    );
    // Where this process has the store to itself, a query first flushes what it may read.
    if (!options.visible || this.#platform.exclusive) return;
    // Only now, since a failure here tells the client that the write is stored, and that has to hold for every lane.
    await Promise.all(records.map(({ lane }) => this.#flusher.awaitVisible(lane, writeId.id)));
  }

  #writeId(key: string | undefined): WriteId {
    const { ids, wal } = this.#platform;
    if (key === undefined) return { id: ids.next(), rememberMs: wal.mayDuplicate ? REMEMBER_RETRY_MS : 0 };
    return { id: createHash('sha256').update(key).digest('base64url').slice(0, 22), rememberMs: REMEMBER_KEY_MS };
  }

  async #append(lane: number, writeId: WriteId, bytes: Uint8Array): Promise<void> {
    const { wal, objects, ids, clock } = this.#platform;
    let [record, deadline] = [bytes, Number.POSITIVE_INFINITY];
    if (bytes.length > wal.inlineBytes) {
      deadline = clock.now() + PAYLOAD_DEADLINE_MS;
      const payload = payloadKey(lane, ids.next());
      await objects.put(payload, bytes);
      record = encodeRecord({ ...writeId, payload });
    }
    // An append that outlasts its id's memory may have left two records that both count.
    if (wal.mayDuplicate) deadline = Math.min(deadline, clock.now() + writeId.rememberMs - RETRY_MARGIN_MS);
    await wal.append(lane, record);
    if (clock.now() > deadline) {
      throw failure('StorageUnavailable', 'The write stalled, and may or may not be stored; send it again');
    }
  }
}
